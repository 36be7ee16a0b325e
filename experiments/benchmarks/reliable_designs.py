"""Designs under limits on a chance. Each margin fails below 0, and takes arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from limit_states import lognormal, normal
from scipy import optimize, special, stats

import surrogate as sg


@dataclass(frozen=True)
class Design:
    """`cost` is a formula of the controls, and `cost_of` the same as a function."""

    margins: Callable[..., dict[str, Any]]
    bounds: dict[str, tuple[float, float]]
    uncertain: dict[str, Any]
    cost: str
    cost_of: Callable[[np.ndarray], float]
    limit: float
    near: list[float]  # a decision near the optimum

    @property
    def space(self) -> sg.Space:
        controls = (sg.Real(name, *ends) for name, ends in self.bounds.items())
        return sg.Space(*controls, *(sg.Uncertain(*item) for item in self.uncertain.items()))

    @property
    def conditions(self) -> list[str]:
        names = self.margins(*self.near, *self._sample[:, :1])
        return [f"mean({name} < 0) <= {self.limit}" for name in names]

    def simulate(self, **point: float) -> dict[str, float]:
        return self.margins(*(point[name] for name in self.space.names))

    def chances(self, decision: np.ndarray) -> list[float]:
        return [np.mean(g < 0) for g in self.margins(*decision, *self._sample).values()]

    @cached_property
    def optimum(self) -> float:
        """By SLSQP, on the formulas' own quantiles."""

        def quantiles(decision: np.ndarray) -> list[float]:
            margins = self.margins(*decision, *self._sample).values()
            return [np.quantile(g, self.limit) / g.std() for g in margins]

        found = optimize.minimize(
            self.cost_of,
            self.near,
            method="SLSQP",
            bounds=list(self.bounds.values()),
            constraints={"type": "ineq", "fun": quantiles},
            options={"eps": 1e-2, "ftol": 1e-5, "maxiter": 30},
        )
        return float(found.fun)

    @cached_property
    def _sample(self) -> np.ndarray:
        levels = stats.qmc.Sobol(len(self.uncertain), rng=0).random(2**21).T
        return np.array([d.ppf(u) for d, u in zip(self.uncertain.values(), levels, strict=True)])


def youn_choi(d1, d2, e1, e2):
    a = d1 + e1
    b = d2 + e2
    return {
        "g1": a**2 * b / 20 - 1,
        "g2": (a + b - 5) ** 2 / 30 + (a - b - 12) ** 2 / 120 - 1,
        "g3": 80 / (a**2 + 8 * b + 5) - 1,
    }


def cantilever(width, height, strength, young, across, down):
    """Wu et al., 2001."""
    stress = 600 * down / (width * height**2) + 600 * across / (width**2 * height)
    sag = 4e6 / (young * width * height) * np.hypot(down / height**2, across / width**2)
    return {"stress": strength - stress, "sag": 2.2535 - sag}


def short_column(width, depth, force, moment, strength):
    """After Kuschel and Rackwitz, 1997, with independent loads."""
    bending = 4 * moment / (width * depth**2 * strength)
    return {"g": 1 - bending - (force / (width * depth * strength)) ** 2}


_THREE_SIGMA = round(float(special.ndtr(-3)), 5)
DESIGNS = {
    "Youn and Choi": Design(
        youn_choi,
        {"d1": (0, 10), "d2": (0, 10)},
        {"e1": normal(0, 0.3), "e2": normal(0, 0.3)},
        "d1 + d2",
        np.sum,
        _THREE_SIGMA,
        [3.5, 3.3],
    ),
    "cantilever (unseen)": Design(
        cantilever,
        {"width": (1, 5), "height": (1, 5)},
        {
            "strength": normal(40e3, 2e3),
            "young": normal(29e6, 1.45e6),
            "across": normal(500, 100),
            "down": normal(1000, 100),
        },
        "width * height",
        np.prod,
        _THREE_SIGMA,
        [2.5, 3.9],
    ),
    "short column (unseen)": Design(
        short_column,
        {"width": (5, 15), "depth": (15, 25)},
        {"force": normal(500, 100), "moment": normal(2000, 400), "strength": lognormal(5, 0.5)},
        "width * depth",
        np.prod,
        _THREE_SIGMA,
        [9, 24],
    ),
}
