"""Problems of a small chance. Each formula takes arrays, and failure is where it is at most 0.

The RP numbers are those of TNO's reliability problem repository (Rozsas and Slobbe, 2019).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

import surrogate as sg


@dataclass(frozen=True)
class LimitState:
    formula: Callable[..., Any]
    distributions: list[Any]
    known: float | None = None  # the true chance, by quadrature or a formula
    published: str = ""  # the runs that a method with an emulator took

    @property
    def space(self) -> sg.Space:
        return sg.Space(*(sg.Uncertain(f"x{j}", d) for j, d in enumerate(self.distributions)))

    def simulate(self, **x: float) -> dict[str, float]:
        return {"g": float(self.formula(*(x[f"x{j}"] for j in range(len(x)))))}

    def at_scores(self, scores: np.ndarray) -> np.ndarray:
        """The formula, at rows of standard normal scores."""
        tails = special.ndtr(-np.abs(scores.T))
        columns = zip(self.distributions, scores.T, tails, strict=True)
        with np.errstate(all="ignore"):
            return self.formula(*(np.where(s < 0, d.ppf(t), d.isf(t)) for d, s, t in columns))

    @cached_property
    def truth(self) -> float:
        """Where it is not known, by importance sampling of the formula itself.

        A wide sample finds failures. Then 2²¹ Sobol' points lie round 64 of those.
        """
        if self.known:
            return self.known
        inputs = len(self.distributions)
        normals = special.ndtri(stats.qmc.Sobol(inputs, bits=40, rng=0).random(2**21))
        wide = 2 * normals
        odds = np.exp(-3 / 8 * (wide**2).sum(axis=1)) * (self.at_scores(wide) <= 0)
        centres = np.random.default_rng(0).choice(wide, 64, p=odds / odds.sum())
        total = 0.0
        for centre, part in zip(centres, np.split(normals, len(centres)), strict=True):
            points = centre + part
            ratios = np.exp(points @ centres.T - (centres**2).sum(axis=1) / 2).mean(axis=1)
            total += np.mean((self.at_scores(points) <= 0) / ratios)
        return total / len(centres)


def normal(mean: float = 0, deviation: float = 1) -> Any:
    return stats.norm(mean, deviation)


def lognormal(mean: float, deviation: float) -> Any:
    spread = np.sqrt(np.log1p((deviation / mean) ** 2))
    return stats.lognorm(spread, scale=mean * np.exp(-(spread**2) / 2))


def gumbel(mean: float, deviation: float) -> Any:
    scale = deviation * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def four_branch(k: float) -> Callable[..., Any]:
    return lambda a, b: np.minimum(
        3 + 0.1 * (a - b) ** 2 - abs(a + b) / 2**0.5, k / 2**0.5 - abs(a - b)
    )


def oscillator(m, c1, c2, r, t, force):
    return 3 * r - abs(2 * force / (c1 + c2) * np.sin(np.sqrt((c1 + c2) / m) * t / 2))


def two_masses(mp, ms, kp, ks, zp, zs, capacity, intensity):
    """The peak force in the second spring of a damped oscillator (Der Kiureghian, 1991)."""
    wp = np.sqrt(kp / mp)
    ws = np.sqrt(ks / ms)
    wa = (wp + ws) / 2
    za = (zp + zs) / 2
    coupling = za * zs / (zp * zs * (4 * za**2 + ((wp - ws) / wa) ** 2) + ms / mp * za**2)
    shape = (zp * wp**3 + zs * ws**3) * wp / (4 * za * wa**4)
    return capacity - 3 * ks * np.sqrt(np.pi * intensity / (4 * zs * ws**3) * coupling * shape)


def truss(e1, e2, a1, a2, *loads):
    """The sag at the middle of a truss of 23 bars, by virtual work (Lee and Kwak, 2006)."""
    chords = np.tensordot([36, 100, 140, 140, 100, 36], loads, 1)
    diagonals = 2 * np.sqrt(2) * np.tensordot([1, 3, 5, 5, 3, 1], loads, 1)
    return 0.14 - chords / (e1 * a1) - diagonals / (e2 * a2)


def borehole(rw, r, tu, hu, tl, hl, length, kw):
    logs = np.log(r / rw)
    drag = logs * (1 + 2 * length * tu / (logs * rw**2 * kw) + tu / tl)
    return 250 - 2 * np.pi * tu * (hu - hl) / drag


def rp38(a, b, c, d, e, f, g):
    shape = (d**2 - 4 * e * f * g**2 + d * (f + 4 * e + 2 * f * g)) / (d * e * (d + f + 2 * f * g))
    return 15.59e4 - a * b**3 / (2 * c**3) * shape


def between(low: float, high: float) -> Any:
    return stats.uniform(low, high - low)


_PAIR = [normal(), normal()]
_SPRINGS = [normal(1, 0.05), normal(1, 0.1), normal(0.1, 0.01), normal(0.5, 0.05), normal(1, 0.2)]
_UNIT = normal()

# The method was chosen on these.
SEEN = {
    "four-branch, k = 6": LimitState(four_branch(6), _PAIR, 4.457e-3, "126"),
    "four-branch, k = 7": LimitState(four_branch(7), _PAIR, 2.223e-3, "about 100"),
    "oscillator": LimitState(oscillator, [*_SPRINGS, normal(1, 0.2)], 2.86e-2, "45 to 58"),
    "oscillator, rare": LimitState(oscillator, [*_SPRINGS, normal(0.6, 0.1)], 9.12e-6, "67"),
    "Gayton hat": LimitState(
        lambda a, b: 0.5 * (a - 2) ** 2 - 1.5 * (b - 5) ** 3 - 3, _PAIR, 2.875e-5, "26"
    ),
    "cantilever": LimitState(
        lambda w, h: 6000 / 325 - 1.5 * 6000.0**4 * w / (2.6e10 * h**3),
        [normal(1000, 200), normal(250, 37.5)],
        9.514e-3,
        "18",
    ),
    "RP28": LimitState(
        lambda a, b: a * b - 146.14, [normal(78064, 11710), normal(0.0104, 0.00156)], 1.453e-7
    ),
    "RP111": LimitState(lambda a, b: 12.5 - abs(a * b), _PAIR, 8.035e-7),
    "RP14, a shaft": LimitState(
        lambda a, b, c, d, e: a - 32 / (np.pi * b**3) * np.sqrt(c**2 * d**2 / 16 + e**2),
        [between(70, 80), normal(39, 0.1), gumbel(1500, 350), normal(400, 0.1), normal(25e4, 35e3)],
    ),
    "RP110, a hidden region": LimitState(
        lambda a, b: np.minimum(
            np.where(a <= 3.5, 0.85 - 0.1 * a, 4 - a), np.where(b <= 2, 2.3 - b, 0.5 - 0.1 * b)
        ),
        _PAIR,
        special.ndtr(-4) + special.ndtr(-5),
    ),
    "truss": LimitState(
        truss,
        [*[lognormal(2.1e11, 2.1e10)] * 2, lognormal(2e-3, 2e-4), lognormal(1e-3, 1e-4)]
        + [gumbel(5e4, 7.5e3)] * 6,
    ),
    "two masses": LimitState(
        two_masses,
        [
            lognormal(mean, share * mean)
            for mean, share in zip(
                [1.5, 0.01, 1, 0.01, 0.05, 0.02, 15, 100],
                [0.1, 0.1, 0.2, 0.2, 0.4, 0.5, 0.1, 0.1],
                strict=True,
            )
        ],
    ),
    "ten squares": LimitState(
        lambda *x: 40 - sum((value + 0.8) ** 2 for value in x) ** 1.5 / 10,
        [_UNIT] * 10,
        stats.ncx2(10, 6.4).sf(400 ** (2 / 3)),
    ),
}
UNSEEN = {
    "RP25, a wedge": LimitState(lambda a, b: np.maximum(a**2 - 8 * b + 16, 32 - 16 * a + b), _PAIR),
    "RP35": LimitState(
        lambda a, b: np.minimum(2 - b + np.exp(-0.1 * a**2) + (0.2 * a) ** 4, 4.5 - a * b), _PAIR
    ),
    "RP53, waves": LimitState(
        lambda a, b: np.sin(2.5 * a) + 2 - (a**2 + 4) * (b - 1) / 20, [normal(1.5), normal(2.5)]
    ),
    "RP33, in series": LimitState(
        lambda a, b, c: np.minimum(3 * 3**0.5 - a - b - c, 3 - c), [_UNIT] * 3
    ),
    "one in a billion": LimitState(
        lambda strength, area, load: strength * area**2 - load,
        [stats.lognorm(0.1, scale=np.exp(1.5)), stats.lognorm(0.05), stats.lognorm(0.2)],
        special.ndtr(-1.5 / np.sqrt(0.06)),
    ),
    "fatigue": LimitState(
        lambda life, stress, slope, flaw: life * flaw ** (-0.5) / (stress / 100) ** slope - 1,
        [lognormal(40, 16), gumbel(100, 15), normal(3, 0.15), stats.weibull_min(1.5)],
    ),
    "RP8, a frame": LimitState(
        lambda a, b, c, d, e, f: a + 2 * b + 2 * c + d - 5 * e - 5 * f,
        [*[lognormal(120, 12)] * 4, lognormal(50, 10), lognormal(40, 8)],
    ),
    "RP38": LimitState(
        rp38, [normal(mean, mean / 10) for mean in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036)]
    ),
    "borehole": LimitState(
        borehole,
        [
            *(normal(0.1, 0.0162), lognormal(3700, 4890), between(63070, 115600)),
            *(between(990, 1110), between(63.1, 116), between(700, 820)),
            *(between(1120, 1680), between(9855, 12045)),
        ],
    ),
}
PROBLEMS = SEEN | UNSEEN
