"""Learning where runs fail. Failed runs teach this classifier alone, and never an emulator."""

import warnings
from collections.abc import Callable

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.models.ensembles import one_hot
from surrogate.space.space import Space, label_counts, to_features

LIKELY_TO_SUCCEED = 0.75


def success_model(
    space: Space, codes: Floats, succeeded: Mask, seed: int
) -> Callable[[Floats], Floats]:
    """A function from codes to the chance that a run there succeeds.

    Randomised trees place a sharp edge of any shape between the nearest success and failure. A
    sparse logistic regression carries a trend into places that no run has reached. It may lower the
    trees' verdict, but never raise it.
    """
    if succeeded.all():
        return lambda points: np.ones(len(points))

    from sklearn.ensemble import ExtraTreesClassifier
    from sklearn.linear_model import LogisticRegression

    labels = label_counts(space)

    def features(points: Floats) -> Floats:
        return 2 * one_hot(to_features(space, points), labels) - 1

    trees = ExtraTreesClassifier(48, max_features=0.7, random_state=seed)
    trend = LogisticRegression(C=10, l1_ratio=1, solver="liblinear", random_state=seed)
    with warnings.catch_warnings(action="ignore"):
        trees.fit(features(codes), succeeded)
        trend.fit(features(codes), succeeded)

    def chance(points: Floats) -> Floats:
        x = features(points)
        local = trees.predict_proba(x)[:, 1]
        return np.asarray(np.minimum(local, (local + trend.predict_proba(x)[:, 1]) / 2))

    return chance
