"""The most probable metric, kernel and output warp of a `MetricProcess`, all in one search.

The metric is frame @ expm(S), for a symmetric S that is full or diagonal. The parameters are the
entries of S, and then those of `_PRIORS`. The process variance is profiled out.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from surrogate.arrays import Floats, Ints
from surrogate.models.metric import JITTER, MetricKernel, MetricProcess
from surrogate.models.power import PowerWarp

# The prior's centre and width, the bounds, and a step that the likelihood feels about equally.
_PRIORS = np.array([
    (0.0, 1.0, -3.0, 3.0, 0.3),  # log length
    (0.0, 6.0, -22.0, 10.0, 1.5),  # log rough
    (-8.0, 5.0, -18.0, 4.0, 2.5),  # log nugget
    (0.0, 2.0, -22.0, 6.0, 1.0),  # log bend
    (1.0, 0.5, -1.0, 2.5, 0.15),  # power
    (-1.0, 1.5, -4.0, 3.0, 1.0),  # log shift
])  # fmt: skip
# The prior width of S: a frame is about right already, and an input may well be idle.
_TURNING_WIDTH = 0.5
_STRETCHING_WIDTH = 1.5
# Log rough and log bend of any function, of a quadratic and of a plane. No search finds the last
# two from the first.
_STARTS = ((0.0, 0.0), (-20.0, 0.0), (-20.0, -20.0))
_START_NUGGET = -6.0
_NO_ROUGHNESS = 1e-8
_EVALUATIONS = 30


@dataclass(frozen=True)
class MetricFit:
    """`process` models the warped values. `cost` is minus the log posterior."""

    process: MetricProcess
    warp: PowerWarp
    cost: float

    @property
    def is_polynomial(self) -> bool:
        """Whether a quadratic explains the runs, to rounding."""
        return self.process.kernel.rough < _NO_ROUGHNESS


@cache
def _entries(inputs: int, turning: bool) -> tuple[Ints, Ints, Floats]:
    """The rows and columns of S's parameters, and factors that favour no direction."""
    rows, columns = np.triu_indices(inputs) if turning else np.diag_indices(inputs)
    return rows, columns, np.where(rows == columns, 1, 0.5**0.5)


class Posterior:
    """Minus the log posterior and its gradient. It remembers the best fit that it has seen."""

    def __init__(self, x: Floats, y: Floats, frame: Floats, turning: bool, warped: bool) -> None:
        self.best: MetricFit | None = None
        self.best_parameters: Floats = np.empty(0)
        self._frame = frame
        self._z = x @ frame
        self._warp = PowerWarp.plain(y)
        self._scaled = (y - self._warp.anchor) / self._warp.width
        self._turning = turning
        self._entries = _entries(x.shape[1], turning)
        width = _TURNING_WIDTH if turning else _STRETCHING_WIDTH
        entries = np.tile((0, width, -5, 5, 0.6 * width), (len(self._entries[0]), 1))
        self.centre, self.width, self.low, self.high, self.step = np.vstack([entries, _PRIORS]).T
        if not warped:
            self.low[-2:] = self.high[-2:] = self.centre[-2:]

    def _axes(self, entries: Floats) -> tuple[Floats, Floats]:
        """The eigenvalues and eigenvectors of S."""
        rows, columns, factors = self._entries
        if not self._turning:
            return entries, np.eye(len(entries))
        upper = np.zeros(self._frame.shape)
        upper[rows, columns] = entries * factors
        return lapack.dsyev(upper)[:2]  # type: ignore[no-any-return]

    def _by_entries(self, by_metric: Floats, logs: Floats, axes: Floats) -> Floats:
        """Through the matrix exponential, by Daleckii and Krein's formula."""
        if not self._turning:
            return np.asarray(by_metric.diagonal() * np.exp(logs))
        rows, columns, factors = self._entries
        half = (logs[:, None] - logs) / 2 + 1e-12
        slopes = np.exp(half + logs) * np.sinh(half) / half
        by_s = axes @ (axes.T @ by_metric @ axes * slopes) @ axes.T
        return np.asarray((by_s + by_s.T)[rows, columns] / (2 * factors))

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        count = len(self._z)
        logs, axes = self._axes(parameters[: -len(_PRIORS)])
        stretch = (axes * np.exp(logs)) @ axes.T
        length, rough, nugget, bend, _, shift = np.exp(parameters[-len(_PRIORS) :]).tolist()
        power = float(parameters[-2]) or 1e-9
        kernel = MetricKernel(self._frame @ stretch, length, rough, nugget, bend)
        u = self._z @ stretch
        products = u @ u.T
        sizes = products.diagonal()
        reach = kernel.reach(products, sizes, sizes)
        decay = np.exp(-reach)
        steepness = (1 + reach) * decay
        curve = reach * reach * (1 / 3)
        correlation = 1 + steepness + curve * decay
        quadratic = products * products + sizes[:, None] * sizes
        matrix = 1 + products + bend * quadratic + rough * correlation
        matrix.flat[:: count + 1] += rough * nugget + JITTER * matrix.diagonal()
        cholesky, failed = lapack.dpotrf(matrix, lower=True)
        if failed:
            return 1e10, np.zeros(len(parameters))

        shifted = self._scaled + shift
        log_shifted = np.log(shifted)
        powers = shifted**power
        floor = shift**power
        values = floor * np.expm1(power * np.log1p(self._scaled / shift)) / power
        weights = lapack.dpotrs(cholesky, values, lower=True)[0]
        variance = max(float(values @ weights) / count, 1e-200)
        scores = (parameters - self.centre) / self.width
        cost = count / 2 * np.log(variance) + np.log(cholesky.diagonal()).sum()
        cost += scores @ scores / 2 - (power - 1) * log_shifted.sum()
        if self.best is None or cost < self.best.cost:
            process = MetricProcess(kernel, u, weights, variance, cholesky)
            self.best = MetricFit(process, replace(self._warp, power=power, shift=shift), cost)
            self.best_parameters = parameters

        inverse = lapack.dtrtri(cholesky, lower=True)[0]
        pulls = weights / variance
        by_matrix = (inverse.T @ inverse - weights[:, None] * pulls) / 2
        by_steepness = by_matrix * steepness
        by_distance = by_steepness * (5 / 3 * rough / length**2)
        by_u = (by_matrix * (1 + 2 * bend * products) + by_distance) @ u
        by_u += (2 * bend * by_matrix @ sizes - by_distance.sum(axis=1))[:, None] * u
        by_nugget = rough * nugget * by_matrix.trace()
        by_power = (powers * log_shifted - floor * np.log(shift) - values) / power
        others = [
            rough * np.vdot(by_steepness, curve),
            rough * np.vdot(by_matrix, correlation) + by_nugget,
            by_nugget,
            bend * np.vdot(by_matrix, quadratic),
            pulls @ by_power - log_shifted.sum(),
            pulls @ (shift * powers / shifted - floor) - (power - 1) * (shift / shifted).sum(),
        ]
        gradient = np.concatenate([self._by_entries(2 * self._z.T @ by_u, logs, axes), others])
        return float(cost), gradient + scores / self.width


def fit_metric(
    x: Floats,
    y: Floats,
    frame: Floats,
    turning: bool,
    warped: bool,
    evaluations: int = _EVALUATIONS,
) -> MetricFit:
    """Fit runs at `x`, around 0. They should lie about 1 from there once multiplied by `frame`."""
    posterior = Posterior(x, y, frame, turning, warped)
    step = posterior.step

    def in_steps(steps: Floats) -> tuple[float, Floats]:
        cost, gradient = posterior(steps * step)
        return cost, gradient * step

    with np.errstate(all="ignore"):
        for rough, bend in _STARTS:
            start = posterior.centre.copy()
            start[-5:-2] = rough, _START_NUGGET, bend
            posterior(start)
        optimize.minimize(
            in_steps,
            posterior.best_parameters / step,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(posterior.low / step, posterior.high / step),
            options={"maxfun": evaluations, "ftol": 1e-5, "gtol": 0.03, "maxcor": 20},
        )
    assert posterior.best is not None
    return posterior.best
