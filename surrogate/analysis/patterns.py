"""Kinds of behaviour and key factors, after section V of Zhang, Wu and Song (2022)."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from surrogate.analysis.rules import describing_rule
from surrogate.analysis.simulated import runs_of
from surrogate.arrays import Floats, Ints
from surrogate.display import Displayed
from surrogate.emulator.fitting import Names, Runs
from surrogate.errors import InputError, warn, whole_number
from surrogate.loop.front import Simulated
from surrogate.models.ensembles import one_hot
from surrogate.models.folds import fold_numbers
from surrogate.space.space import Space, label_counts, to_features
from surrogate.tables.layouts import Layout
from surrogate.tables.sources import Table

_MOST_CLUSTERS = 6
_LEAST_SHARE = 0.04
_WEAK_SILHOUETTE = 0.25
_MOST_RUNS_COMPARED = 3000
_LOG_RATIO = 30  # a positive output that spans this factor is tried on a log scale too
_LEAST_RUNS_TO_RANK = 10
_FOLDS = 5
_TREES = 60
_SHUFFLED_ROWS = 2000  # a small table is shuffled again, up to about so many rows
_MOST_SHUFFLES = 5


@dataclass(frozen=True, repr=False, eq=False)
class Patterns(Displayed):
    """The kinds of behaviour among some runs.

    Attributes:
        clusters: for each, its number of runs, the median of each output, a rule on the inputs, and
            the rule's cross-validated accuracy, plain and balanced between members and others.
        labels: each run's cluster. They are numbered upwards by the first output.
        silhouette: how distinct the clusters are, from 0 (not at all) to 1.
    """

    clusters: pd.DataFrame
    labels: "pd.Series[int]"
    silhouette: float
    _values: dict[str, Floats]
    _notes: tuple[str, ...]
    _layouts: dict[str, Layout] = field(default_factory=dict)

    def _sections(self) -> Iterator[Any]:
        yield f"{len(self.clusters)} kinds of run, with a silhouette of {self.silhouette:.2f}"
        yield self.clusters.drop(columns="rule").round({"accuracy": 2, "balanced_accuracy": 2})
        yield from (
            f"{number}: {rule or 'no rule fits'}" for number, rule in self.clusters["rule"].items()
        )
        yield from self._notes


def clustered_values(found: Patterns) -> dict[str, Floats]:
    """Each output's values in the runs that have a label."""
    return found._values


def clustered_layout(found: Patterns, output: str) -> Layout:
    return found._layouts[output]


def _standardised(values: Sequence[Floats], logs: bool) -> Floats:
    """Each output weighs the same, however many steps it has."""
    blocks = []
    for output in values:
        block = output.reshape(len(output), -1)
        block = np.log(block) if logs and 0 < _LOG_RATIO * block.min() < block.max() else block
        block = (block - block.mean(axis=0)) / (np.ptp(block) or 1)
        blocks.append(block / (np.sqrt(block.var(axis=0).sum()) or 1))
    return np.hstack(blocks)


def _clustered(values: Sequence[Floats], counts: Sequence[int], seed: int) -> tuple[Ints, float]:
    """The split with the best silhouette, on plain or log scales.

    A few stray runs are no cluster.
    """
    from sklearn.cluster import KMeans
    from sklearn.metrics import silhouette_score

    options = []
    for features in (_standardised(values, logs) for logs in (False, True)):
        for count in (
            c for c in counts if c <= len(np.unique(features, axis=0)) and 2 * c <= len(features)
        ):
            labels = KMeans(count, n_init=5, random_state=seed).fit_predict(features)
            if (smallest := np.bincount(labels, minlength=count).min()) > 1:
                score = silhouette_score(
                    features, labels, sample_size=_MOST_RUNS_COMPARED, random_state=seed
                )
                options.append((smallest >= max(3, _LEAST_SHARE * len(labels)), score, labels))
    if not options:
        raise InputError("These runs are too few or too alike to split into such clusters.")
    _, score, labels = max(options, key=lambda option: option[:2])
    return labels, float(score)


def _complete(runs: Runs) -> Ints:
    return np.flatnonzero(np.isfinite(np.column_stack(list(runs.values.values()))).all(axis=1))


def patterns(
    table: Simulated | Table | Sequence[Table],
    outputs: Names = None,
    inputs: Names = None,
    space: Space | None = None,
    *,
    clusters: int | None = None,
    seed: int = 0,
) -> Patterns:
    """Cluster runs by their outputs or series, and give a rule for each cluster.

    Args:
        table: a study, or a DataFrame or a file, or a pair of them: inputs, then outputs.
        outputs: the columns to analyse. By default, all of a study's; for a table, as in `sg.fit`.
        inputs: the columns that are inputs. By default, all the others but for bookkeeping.
        space: the inputs' kinds and ranges. By default, the study's, or inferred from the table.
        clusters: how many. By default, whichever of 2 to 6 gives the most distinct ones.
        seed: the same seed gives the same result.

    Returns:
        The clusters. Printing them also shows what was left out of the table.
    """
    runs = runs_of(table, outputs, inputs, space)
    seed = whole_number("seed", seed, 0)
    rows = _complete(runs)
    values = {name: column[rows] for name, column in runs.values.items()}
    counts = (
        range(2, _MOST_CLUSTERS + 1)
        if clusters is None
        else [whole_number("clusters", clusters, 2)]
    )
    levels = pd.DataFrame(
        {name: column.reshape(len(rows), -1).mean(axis=1) for name, column in values.items()}
    )
    with warnings.catch_warnings(action="ignore"):
        labels, silhouette = _clustered(list(values.values()), counts, seed)
        first_output = levels.iloc[:, 0].groupby(labels).median().to_numpy()
        labels = np.argsort(np.argsort(first_output))[labels]
        rules = [
            describing_rule(runs.space, runs.codes[rows], labels == k, seed)
            for k in range(labels.max() + 1)
        ]
    if silhouette < _WEAK_SILHOUETTE:
        warn(
            f"The runs form no distinct clusters (silhouette {silhouette:.2f}). These are slices of"
            " a continuum."
        )
    described = pd.DataFrame([vars(rule) for rule in rules]).rename(columns={"text": "rule"})
    medians = levels.groupby(labels).median().add_suffix("_median")
    summary = pd.concat(
        [pd.Series(np.bincount(labels), name="runs"), medians, described], axis=1
    ).rename_axis("cluster")
    return Patterns(
        summary,
        pd.Series(labels, index=[runs.rows[row] for row in rows], name="cluster"),
        silhouette,
        values,
        runs.notes,
        {name: layout.take(rows) for name, layout in runs.layouts.items()},
    )


def key_factors(
    table: Simulated | Table | Sequence[Table],
    outputs: Names = None,
    inputs: Names = None,
    space: Space | None = None,
    *,
    seed: int = 0,
) -> pd.DataFrame:
    """Rank inputs by how much worse a forest predicts held-out runs once each is shuffled.

    It needs no smoothness, so it suits jumps and agent-based models.

    Args:
        table: a study, or a DataFrame or a file, or a pair of them: inputs, then outputs.
        outputs: the columns to analyse. By default, all of a study's; for a table, as in `sg.fit`.
        inputs: the columns that are inputs. By default, all the others but for bookkeeping.
        space: the inputs' kinds and ranges. By default, the study's, or inferred from the table.
        seed: the same seed gives the same result.

    Returns:
        The columns output, input, importance (on the scale of a total index), its standard error
        `se`, rank, and the forest's q2. `attrs["notes"]` says what was left out of the table.
    """
    runs = runs_of(table, outputs, inputs, space)
    seed = whole_number("seed", seed, 0)
    rows = _complete(runs)
    parts = []
    x = to_features(runs.space, runs.codes[rows])
    if len(np.unique(x, axis=0)) < _LEAST_RUNS_TO_RANK:
        raise InputError(f"Ranking needs at least {_LEAST_RUNS_TO_RANK} distinct runs.")
    for name, values in runs.values.items():
        errors = _shuffled_errors(
            x, _standardised([values[rows]], False), label_counts(runs.space), seed
        )
        losses = (errors[1:] - errors[0]) / 2
        importance = pd.Series(np.maximum(losses.mean(axis=1), 0))
        columns = {"importance": importance, "se": losses.std(axis=1, ddof=1) / np.sqrt(len(rows))}
        ranks = importance.rank(ascending=False, method="min").astype(int)
        parts.append(
            pd.DataFrame(
                {
                    "output": name,
                    "input": runs.space.names,
                    **columns,
                    "rank": ranks,
                    "q2": 1 - errors[0].mean(),
                }
            )
        )
    ranking = pd.concat(parts, ignore_index=True)
    ranking.attrs["notes"] = list(runs.notes)
    return ranking


def _shuffled_errors(x: Floats, y: Floats, labels: Ints, seed: int) -> Floats:
    """(1 + inputs, runs): squared held-out errors as they are, then with each input shuffled."""
    from sklearn.ensemble import ExtraTreesRegressor

    rng = np.random.default_rng(seed)
    folds = fold_numbers(x, _FOLDS, seed)
    errors = np.zeros((1 + x.shape[1], len(x)))
    repeats = int(np.clip(_SHUFFLED_ROWS // len(x), 1, _MOST_SHUFFLES))
    for held in (folds == fold for fold in range(_FOLDS)):
        forest = ExtraTreesRegressor(_TREES, random_state=seed).fit(
            one_hot(x[~held], labels), np.squeeze(y[~held])
        )
        for j in range(-1, x.shape[1]):
            points = np.tile(x[held], (repeats, 1))
            if j >= 0:
                points[:, j] = rng.choice(x[:, j], len(points))
            predicted = forest.predict(one_hot(points, labels)).reshape(repeats, held.sum(), -1)
            errors[1 + j, held] = ((predicted - y[held]) ** 2).sum(axis=2).mean(axis=0)
    return errors
