"""Monotone transforms that make a skewed or heavy-tailed output easier to emulate."""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.models.gp import quick_fit
from surrogate.models.observations import observe
from surrogate.models.protocol import Sample
from surrogate.optimization.settings import SearchSettings


@dataclass(frozen=True)
class Warp:
    """A "log" of the distance from `anchor`, an "asinh" around it, or "none"."""

    kind: str = "none"
    anchor: float = 0.0
    width: float = 1.0  # negative for a log that opens downwards
    reach: float = 60.0  # how far the runs go on the warped scale

    def forward(self, y: Floats) -> Floats:
        scaled = (y - self.anchor) / self.width
        return {"none": np.asarray, "log": np.log, "asinh": np.arcsinh}[self.kind](scaled)  # type: ignore[no-any-return,operator]

    def backward(self, z: Floats) -> Floats:
        """Beyond the runs it goes on in a straight line, so that no draw promises a wild gain."""
        if self.kind == "log":
            z = np.exp(np.minimum(z, self.reach)) * (1 + np.maximum(z - self.reach, 0))
        elif self.kind == "asinh":
            inside = np.clip(z, -self.reach, self.reach)
            z = np.sinh(inside) + (z - inside) * np.cosh(inside)
        return self.anchor + self.width * z

    def log_slope(self, y: Floats) -> Floats:
        distance = {
            "none": self.width,
            "log": y - self.anchor,
            "asinh": np.hypot(y - self.anchor, self.width),
        }
        return np.asarray(-np.log(np.abs(distance[self.kind]) * np.ones(len(y))))


def _candidates(y: Floats) -> list[Warp]:
    low, lower, median, upper, high = np.quantile(y, [0, 0.25, 0.5, 0.75, 1]).tolist()
    warps = []
    for side, near, far in ((1.0, low, high), (-1.0, high, low)):
        short = abs(median - near)
        long = abs(far - median)
        if long > 1.5 * short > 0:
            warps += [
                Warp("log", near - side * share * short, side * short) for share in (1.0, 0.1)
            ]
            if side * near > 0:
                warps.append(Warp("log", 0.0, median))
    if high - low > 6 * (upper - lower) > 0:
        warps.append(Warp("asinh", median, upper - lower))
    reaches = [warp.forward(y) if warp.kind == "log" else np.abs(warp.forward(y)) for warp in warps]
    return [replace(warp, reach=float(z.max())) for warp, z in zip(warps, reaches, strict=True)]


def choose_warp(x: Floats, y: Floats, labelled: Mask, settings: SearchSettings) -> Warp:
    """The warp under which a Gaussian process finds the runs likeliest, if it predicts better."""
    candidates = _candidates(y)
    if not candidates or len(y) < settings.least_runs_for_rules:
        return Warp()
    step = len(y) // settings.most_runs_for_rules + 1
    x = x[::step]
    y = y[::step]

    def judged(warp: Warp) -> tuple[float, float]:
        """Minus the log likelihood, and a typical held-out error in the user's units."""
        z = warp.forward(y)
        if not z.std():
            return np.inf, np.inf
        runs, point_of_run = observe(Sample(x, (z - z.mean()) / z.std(), ()))
        fit, cost = quick_fit(runs, labelled)
        held_out = fit.held_out.mean[point_of_run]
        errors = warp.backward(z.mean() + z.std() * held_out) - y
        shares = (runs.counts / np.bincount(point_of_run))[point_of_run]  # copies count once
        jacobian = shares @ (np.log(z.std()) - warp.log_slope(y))
        return float(cost + jacobian), float(np.sqrt(np.abs(errors)).mean())

    plain_cost, plain_error = judged(Warp(width=float(np.ptp(y))))
    best = Warp()
    best_cost = plain_cost - settings.warp_gain
    for warp in candidates:
        cost, error = judged(warp)
        # Runs tied at a floor make a steep warp look likely, but do not make it predict better.
        if cost < best_cost and error < plain_error:
            best = warp
            best_cost = cost
    return best
