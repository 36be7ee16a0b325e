"""Learning where runs fail. Failed runs teach this classifier alone, and never an emulator."""

import warnings
from collections.abc import Callable

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.models.ensembles import one_hot
from surrogate.space.space import Space, label_counts, to_features

_LEAST_FOR_A_REGION = 3
_MOST_RUNS = 4000
_BY_CHANCE = 0.005  # how seldom failures that strike at random may pass for a region


def success_model(
    space: Space, codes: Floats, succeeded: Mask, seed: int
) -> Callable[[Floats], Floats]:
    """A function from codes to the chance that a run there succeeds.

    Randomised trees place a sharp edge of any shape between the nearest success and failure. A
    sparse logistic regression carries a trend into places that no run has reached. It may lower the
    trees' verdict, but never raise it.
    """
    if succeeded.all() or not succeeded.any():
        return lambda points: np.ones(len(points))

    from sklearn.ensemble import ExtraTreesClassifier
    from sklearn.linear_model import LogisticRegression

    trees = ExtraTreesClassifier(48, max_features=0.7, random_state=seed)
    trend = LogisticRegression(C=10, l1_ratio=1, solver="liblinear", random_state=seed)
    with warnings.catch_warnings(action="ignore"):
        trees.fit(_features(space, codes), succeeded)
        trend.fit(_features(space, codes), succeeded)

    def chance(points: Floats) -> Floats:
        x = _features(space, points)
        local = trees.predict_proba(x)[:, 1]
        return np.asarray(np.minimum(local, (local + trend.predict_proba(x)[:, 1]) / 2))

    return chance


def failure_region(
    space: Space, good: Floats, failed: Floats, seed: int
) -> Callable[[Floats], Mask] | None:
    """A function that marks the codes where runs fail. None if failures strike anywhere alike."""
    if min(len(good), len(failed)) < _LEAST_FOR_A_REGION:
        return None

    from scipy import stats
    from sklearn.ensemble import ExtraTreesClassifier

    step = (len(good) + len(failed)) // _MOST_RUNS + 1
    codes = np.vstack([good[::step], failed[::step]])
    fails = np.arange(len(codes)) >= len(good[::step])
    trees = ExtraTreesClassifier(
        100, max_features=0.7, bootstrap=True, oob_score=True, random_state=seed % 2**32
    )
    with warnings.catch_warnings(action="ignore"):
        trees.fit(_features(space, codes), fails)
    held_out = trees.oob_decision_function_[:, 1]
    test = stats.mannwhitneyu(held_out[fails], held_out[~fails], alternative="greater")
    if not test.pvalue < _BY_CHANCE:
        return None

    def inside(points: Floats) -> Mask:
        # The forest's own checks take milliseconds, and an emulator may sit in an inner loop.
        x = _features(space, points).astype(np.float32, order="C")
        votes = sum(tree.tree_.predict(x)[:, 1] for tree in trees.estimators_)
        return np.asarray(votes > len(trees.estimators_) / 2)

    return inside


def _features(space: Space, codes: Floats) -> Floats:
    return 2 * one_hot(to_features(space, codes), label_counts(space)) - 1
