"""A short rule on the inputs that picks out some of the runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.models.ensembles import one_hot
from surrogate.space.expression import quoted
from surrogate.space.inputs import Choice
from surrogate.space.space import Space

_SIMPLICITY = 0.03  # the sum of both accuracies that a shorter rule may give up


@dataclass(frozen=True)
class Rule:
    """`text` is an expression over the inputs. The scores are cross-validated."""

    text: str
    accuracy: float
    balanced_accuracy: float


def _tree(leaves: int, seed: int) -> Any:
    from sklearn.tree import DecisionTreeClassifier

    return DecisionTreeClassifier(
        max_leaf_nodes=leaves,
        max_depth=3,
        min_samples_leaf=2,
        class_weight="balanced",
        random_state=seed,
    )


def describing_rule(space: Space, codes: Floats, members: Mask, seed: int) -> Rule:
    """From the smallest decision tree that predicts held-out runs nearly as well as any."""
    from sklearn.model_selection import StratifiedKFold, cross_val_predict

    # Trees work in single precision, which ranks survive whatever the units are.
    labels = [item.levels if isinstance(item, Choice) else 0 for item in space]
    columns = one_hot(codes, np.array(labels))
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in columns.T])
    folds = StratifiedKFold(
        int(min(5, members.sum(), (~members).sum())), shuffle=True, random_state=seed
    )
    scores = {}
    for leaves in (2, 3, 4):
        right = cross_val_predict(_tree(leaves, seed), ranks, members, cv=folds) == members
        scores[leaves] = (
            float(right.mean()),
            float((right[members].mean() + right[~members].mean()) / 2),
        )
    size = next(
        n for n, pair in scores.items() if sum(pair) >= max(map(sum, scores.values())) - _SIMPLICITY
    )
    return Rule(
        _wording(_tree(size, seed).fit(ranks, members).tree_, space, columns), *scores[size]
    )


def _round_between(low: float, high: float) -> str:
    """The shortest number that is at least `low` and below `high`."""
    options = (
        f"{float(f'{value:.{digits}g}'):.17g}"
        for digits in range(1, 18)
        for value in ((low + high) / 2, low)
    )
    return repr(next(float(text) for text in options if low <= float(text) < high)).removesuffix(
        ".0"
    )


def _wording(tree: Any, space: Space, columns: Floats) -> str:
    meanings = [
        (item, label)
        for item in space
        for label in (item.labels if isinstance(item, Choice) else [None])
    ]

    def paths(node: int) -> list[dict[tuple[int, bool], str]]:
        if tree.children_left[node] < 0:
            return [{}] if tree.value[node][0].argmax() else []
        below = paths(tree.children_left[node])
        above = paths(tree.children_right[node])
        if below == above == [{}]:
            return [{}]
        column = tree.feature[node]
        cut = int(tree.threshold[node])
        item, label = meanings[column]
        value = (
            _round_between(*np.unique(columns[:, column])[cut : cut + 2])
            if label is None
            else repr(label)
        )
        signs = ("<=", ">") if label is None else ("!=", "==")
        # A later test of the same input in the same direction is stricter, and replaces this.
        return [
            {(column, high): f"{quoted(item.name)} {signs[high]} {value}"} | path
            for high, branch in ((False, below), (True, above))
            for path in branch
        ]

    found = [" and ".join(path.values()) for path in paths(0)]
    return " or ".join(
        f"({text})" if len(found) > 1 and " and " in text else text for text in found
    )
