"""Cross-validation. Replicates of one point stay together, or they would predict each other."""

from collections.abc import Callable

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.models.protocol import Model, Sample, Spread


def fold_numbers(x: Floats, folds: int, seed: int) -> Ints:
    points, point_of_run = np.unique(x, axis=0, return_inverse=True)
    return (np.random.default_rng(seed).permutation(len(points)) % folds)[point_of_run.ravel()]


def cross_validated(
    train: Callable[[Sample], Model], sample: Sample, folds: int, most: int | None = None
) -> Spread:
    """Each run as predicted without its fold. Only the first `most` folds are tried."""
    numbers = fold_numbers(sample.x, folds, sample.seed)
    held_out = np.full((3, len(numbers)), np.nan)
    for fold in np.unique(numbers)[:most]:
        spread = train(sample.take(numbers != fold)).spread(sample.x[numbers == fold])
        held_out[:, numbers == fold] = spread.mean, spread.variance, spread.noise_variance
    return Spread(*held_out)
