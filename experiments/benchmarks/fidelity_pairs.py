"""Simulators with a dear and a cheap level. Each takes points (rows, inputs)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import surrogate as sg

Function = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Pair:
    dear: Function
    cheap: Function
    bounds: list[tuple[float, float]]
    group: str

    @property
    def names(self) -> list[str]:
        return [f"x{j + 1}" for j in range(len(self.bounds))]

    def space(self, cost: float | None = 20) -> sg.Space:
        """With the dear level's `cost` in cheap runs, or with None that level alone."""
        inputs = [sg.Real(n, *ends) for n, ends in zip(self.names, self.bounds, strict=True)]
        levels = [sg.Fidelity("level", {"cheap": 1, "dear": cost})] if cost else []
        return sg.Space(*inputs, *levels)

    def scaled(self, unit: np.ndarray) -> np.ndarray:
        low, high = np.transpose(self.bounds)
        return low + (high - low) * unit

    def __call__(self, level: str = "dear", **point: float) -> float:
        return float(getattr(self, level)(np.array([[point[n] for n in self.names]]))[0])


def forrester(x):
    return (6 * x[:, 0] - 2) ** 2 * np.sin(12 * x[:, 0] - 4)


def currin(x):
    a, b = x.T
    damping = 1 - np.exp(-1 / (2 * np.maximum(b, 1e-12)))
    top = 2300 * a**3 + 1900 * a**2 + 2092 * a + 60
    return damping * top / (100 * a**3 + 500 * a**2 + 4 * a + 20)


def blurred_currin(x):
    shifts = [(a, b) for a in (-0.05, 0.05) for b in (-0.05, 0.05)]
    return np.mean([currin(np.maximum(x + shift, [-1, 0])) for shift in shifts], axis=0)


def park(x):
    a, b, c, d = x.T
    return a / 2 * (np.sqrt(1 + (b + c**2) * d / a**2) - 1) + (a + 3 * d) * np.exp(1 + np.sin(c))


def cheap_park(x):
    a, b, c, _ = x.T
    return (1 + np.sin(a) / 10) * park(x) - 2 * a + b**2 + c**2 + 0.5


def branin(x):
    a, b = x.T
    valley = b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


def cheap_branin(x):
    return branin(0.7 * x) - 15.75 * x[:, 1] + 20 * (0.9 + x[:, 0]) ** 2 - 50


def paciorek(x):
    return np.sin(1 / x.prod(axis=1))


def borehole(x, factor=2 * np.pi, base=1.0):
    radius, reach, upper, head, lower, foot, length, conductivity = x.T
    log = np.log(reach / radius)
    losses = 2 * length * upper / (log * radius**2 * conductivity) + upper / lower
    return factor * upper * (head - foot) / (log * (base + losses))


_HARTMANN = {
    3: (
        [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
        [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]],
    ),
    6: (
        [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14],
         [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]],
        [[1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991],
         [2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381]],
    ),
}  # fmt: skip


def hartmann(x, error=0.0):
    """The depths of its wells change with the level, as in Kandasamy et al. (2016)."""
    widths, centres = map(np.array, _HARTMANN[x.shape[1]])
    depths = np.array([1, 1.2, 3, 3.2]) + error * np.array([0.01, -0.01, -0.1, 0.1])
    return -np.exp(-(widths * (x[:, None] - centres / 1e4) ** 2).sum(axis=2)) @ depths


def himmelblau(x):
    a, b = x.T
    return (a**2 + b - 11) ** 2 + (b**2 + a - 7) ** 2


def valley(x, steepness=10):
    """Rosenbrock's."""
    return (steepness * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def camel(x):
    a, b = x.T
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


def park_b(x):
    a, b, c, d = x.T
    return 2 / 3 * np.exp(a + b) - d * np.sin(c) + c


def ishigami(x, a=7.0, b=0.1):
    return np.sin(x[:, 0]) * (1 + b * x[:, 2] ** 4) + a * np.sin(x[:, 1]) ** 2


def pendulum(x, steps=400):
    """The angle of a driven pendulum after 5 s, by the midpoint rule."""
    start, length, damping, drive = x.T

    def slopes(t, state):
        angle, speed = state
        return np.array(
            [speed, -9.81 / length * np.sin(angle) - damping * speed + drive * np.cos(t)]
        )

    state = np.array([start, np.zeros(len(x))])
    step = 5 / steps
    for t in step * np.arange(steps):
        state = state + step * slopes(t + step / 2, state + step / 2 * slopes(t, state))
    return state[0]


def fin(x, cells=200):
    """Minus the heat that a tapered fin sheds, plus a price on its metal, by finite volumes."""
    length, root, tip, bulge, film = x.T[:, :, None]
    edges = np.linspace(0, 1, cells + 1)
    thickness = root + (tip - root) * edges + bulge * root * edges * (1 - edges)
    conductances = 30 * (thickness[:, 1:] + thickness[:, :-1]) / 2 * cells / length
    shed = np.zeros(len(x))
    for conductance in conductances.T[::-1]:
        shed = 1 / (1 / conductance + 1 / (shed + 2 * film[:, 0] * length[:, 0] / cells))
    volume = length[:, 0] * np.trapezoid(thickness, edges)
    return -shed + 4e3 * volume + 2e-4 * film[:, 0] ** 2


_UNIT = (0.0, 1.0)
_BOREHOLE = [(0.05, 0.15), (100, 50_000), (63_070, 115_600), (990, 1110),
             (63.1, 116), (700, 820), (1120, 1680), (9855, 12_045)]  # fmt: skip
_FIN = [(0.01, 0.1), (1e-3, 2e-2), (2e-4, 1e-2), (-0.8, 0.8), (20, 200)]

# The first five are as van Rijn and Schmitt (2020) collect them, and so are Himmelblau, the camel,
# the borehole and Park's second function.
PAIRS = {
    "Forrester": Pair(
        forrester, lambda x: forrester(x) / 2 + 10 * (x[:, 0] - 0.5) - 5, [_UNIT], "named"
    ),
    "Currin": Pair(currin, blurred_currin, [_UNIT] * 2, "named"),
    "Park91a": Pair(park, cheap_park, [(1e-8, 1), *[_UNIT] * 3], "named"),
    "Branin": Pair(
        lambda x: branin(x) - 22.5 * x[:, 1], cheap_branin, [(-5, 10), (0, 15)], "named"
    ),
    "Paciorek": Pair(
        paciorek,
        lambda x: paciorek(x) - 2.25 * np.cos(1 / x.prod(axis=1)),
        [(0.3, 1)] * 2,
        "named",
    ),
    "Hartmann-3": Pair(hartmann, lambda x: hartmann(x, 2), [_UNIT] * 3, "tuning"),
    "Himmelblau": Pair(
        himmelblau,
        lambda x: himmelblau(x * [0.5, 0.8]) + x[:, 1] ** 3 - (x[:, 0] + 1) ** 2,
        [(-4, 4)] * 2,
        "tuning",
    ),
    "pendulum": Pair(
        pendulum,
        lambda x: pendulum(x, 25),
        [(0.2, 1.5), (1, 3), (0.2, 1), (0, 2)],
        "tuning",
    ),
    "valley": Pair(valley, lambda x: valley(x + 0.03, 8) + x[:, 0], [(-2, 2)] * 4, "tuning"),
    "rippled Branin": Pair(
        branin,
        lambda x: 0.9 * branin(x) + 3 * np.sin(x.sum(axis=1) / 4),
        [(-5, 10), (0, 15)],
        "tuning",
    ),
    "unrelated": Pair(park_b, lambda x: np.sin(7 * x).prod(axis=1), [_UNIT] * 4, "tuning"),
    "camel": Pair(camel, lambda x: camel(0.7 * x) + x.prod(axis=1) - 15, [(-2, 2)] * 2, "unseen"),
    "Ishigami": Pair(ishigami, lambda x: ishigami(x, 6.65, 0.09), [(-np.pi, np.pi)] * 3, "unseen"),
    "Park91b": Pair(park_b, lambda x: 1.2 * park_b(x) - 1, [_UNIT] * 4, "unseen"),
    "fin": Pair(fin, lambda x: fin(x, 4), _FIN, "unseen"),
    "Hartmann-6": Pair(hartmann, lambda x: hartmann(x, 3), [_UNIT] * 6, "unseen"),
    "borehole": Pair(borehole, lambda x: borehole(x, 5, 1.5), _BOREHOLE, "unseen"),
}
