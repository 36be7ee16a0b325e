"""One kernel for every column of the runs, most exact near the runs that fit best.

    k = (1 + 1 / (1 + |(x - x') M|²)) exp(-|(c - c') / l|² / 2)

for calibrated inputs x and conditions c. The metric M is a full matrix, since a posterior seldom
lies along the axes. A run's nugget grows as a power of its `remoteness`, so far-off runs give the
trend and cannot drown the detail.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from surrogate.arrays import Floats

PRIOR_VARIANCE = 2.0  # k(x, x)
_LEAST_NUGGET = 1e-11
_MOST_EVALUATIONS = 50
# The columns vary together, so they count as at most this many independent outputs.
_MOST_OUTPUTS = 4
# For each kind of parameter: the prior's centre and width, the bounds, and the start.
_PRIORS = np.array([
    (-1.5, 1.5, -7.0, 3.0, -1.5),  # log of the metric's scale
    (0.0, 1.0, -6.0, 6.0, 0.0),  # log of its diagonal
    (0.0, 0.7, -8.0, 8.0, 0.0),  # below its diagonal
    (-0.5, 1.2, -4.0, 4.0, -0.5),  # log of 1 / l
    (-18.0, 8.0, np.log(_LEAST_NUGGET), 3.0, -12.0),  # log of every run's nugget
    (-12.0, 5.0, -30.0, 3.0, -10.0),  # log of the further nugget at a remoteness of 1
    (4.0, 1.0, 2.0, 10.0, 4.0),  # the power of the remoteness
])  # fmt: skip


@dataclass(frozen=True)
class Kernel:
    metric: Floats
    rates: Floats  # 1 / l
    nugget: float
    nuggets: Floats  # each run's, in all

    def over_inputs(self, left: Floats, right: Floats) -> Floats:
        found: Floats = cdist(left @ self.metric, right @ self.metric, "sqeuclidean")
        found += 1
        np.reciprocal(found, out=found)
        found += 1
        return found

    def over_conditions(self, left: Floats, right: Floats) -> Floats:
        if not len(self.rates):
            return np.ones((len(left), len(right)))
        return np.asarray(np.exp(-cdist(left * self.rates, right * self.rates, "sqeuclidean") / 2))


def tuned_kernel(x: Floats, c: Floats, y: Floats, remoteness: Floats, noisy: bool) -> Kernel:
    """The most probable kernel for columns `y` in units of their noise.

    They share one variance, so the columns that the likelihood feels most decide.
    """
    frame = _frame(x[remoteness <= 1], x)
    turned = (x - x[np.argmin(remoteness)]) @ frame
    size = x.shape[1]
    counts = [1, size, size * (size - 1) // 2, c.shape[1], 1, 1, 1]
    centre, width, low, high, start = np.repeat(_PRIORS, counts, axis=0).T
    if noisy:
        centre[-3] = start[-3] = -4.0
    below = np.tril_indices(size, -1)
    logs = np.log(np.clip(remoteness, 1e-9, 1e6))
    left, sizes, _ = np.linalg.svd(y, full_matrices=False)
    shown = sizes > 1e-9 * sizes[0]
    y = left[:, shown] * (sizes[shown] / sizes[0]) if shown.any() else left[:, :1]
    weight = min(y.shape[1], _MOST_OUTPUTS)
    gaps = (c[:, None] - c[None]) ** 2

    def unpacked(values: Floats) -> tuple[Kernel, Floats]:
        scale, diagonal, lower, rates, nugget, further, power = np.split(
            values, np.cumsum(counts)[:-1]
        )
        shape = np.eye(size)
        shape[below] = lower
        stretch = np.exp(scale + diagonal)
        least = float(np.exp(nugget[0]))
        nuggets = least + np.exp(further + power * logs)
        return Kernel(shape * stretch, np.exp(rates), least, nuggets), stretch

    def cost(steps: Floats) -> tuple[float, Floats]:
        values = steps * width
        kernel, stretch = unpacked(values)
        conditions = kernel.over_conditions(c, c)
        inputs = kernel.over_inputs(turned, turned)
        matrix = inputs * conditions
        root, failed = linalg.lapack.dpotrf(matrix + np.diag(kernel.nuggets), lower=True)
        if failed:
            return 1e10, np.zeros(len(steps))
        inverse = linalg.lapack.dtrtri(root, lower=True)[0]
        whitened = inverse @ y
        weights = inverse.T @ whitened
        squares = np.sum(whitened**2)
        value = np.log(root.diagonal()).sum() + len(y) / 2 * np.log(squares)
        slope = (inverse.T @ inverse - weights @ weights.T * (len(y) / squares)) / 2
        by_distance = -slope * conditions * (inputs - 1) ** 2
        moved = turned @ kernel.metric
        by_metric = 4 * turned.T @ (by_distance.sum(axis=1)[:, None] * moved - by_distance @ moved)
        by_stretch = np.sum(by_metric * kernel.metric, axis=0)
        by_further = slope.diagonal() * (kernel.nuggets - kernel.nugget)
        gradient = np.concatenate(
            [
                [by_stretch.sum()],
                by_stretch,
                (by_metric * stretch)[below],
                -np.tensordot(slope * matrix, gaps, 2) * kernel.rates**2,
                [slope.trace() * kernel.nugget, by_further.sum(), by_further @ logs],
            ]
        )
        scores = (values - centre) / width
        return weight * value + scores @ scores / 2, weight * gradient * width + scores

    found = optimize.minimize(
        cost,
        start / width,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(low / width, high / width),
        options={"maxfun": _MOST_EVALUATIONS, "ftol": 1e-5, "maxcor": 30},
    )
    kernel, _ = unpacked(found.x * width)
    return Kernel(frame @ kernel.metric, kernel.rates, kernel.nugget, kernel.nuggets)


def _frame(near: Floats, every: Floats) -> Floats:
    """Halfway, on a log scale, to the coordinates in which the near runs are a unit ball."""
    if not np.ptp(near, axis=0).any():
        near = every
    offsets = near - near.mean(axis=0)
    variances, axes = np.linalg.eigh(offsets.T @ offsets / len(near))
    variances = np.maximum(variances, 0) + 1e-3 * variances.mean() + 1e-20
    scales = variances**-0.25
    return np.asarray(axes * scales @ axes.T / np.sqrt(np.sum(variances * scales**2)))
