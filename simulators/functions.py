"""Standard test functions for sensitivity analysis, each with its usual inputs.

Every function takes numbers or NumPy arrays. `FUNCTIONS[name]` holds its `simulate` and `space`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import stats

import surrogate as sg

Value: TypeAlias = Any  # a number, or an array of them


@dataclass(frozen=True)
class Function:
    simulate: Callable[..., Value]
    space: sg.Space


def box(**ranges: tuple[float, float]) -> sg.Space:
    return sg.Space(*(sg.Real(name, *ends) for name, ends in ranges.items()))


def cube(count: int, low: float = 0, high: float = 1) -> sg.Space:
    """The inputs x1, x2 and so on, all with the same range."""
    return sg.Space(*(sg.Real(f"x{j}", low, high) for j in range(1, count + 1)))


def _in_order(x: dict[str, Value]) -> list[Value]:
    return [x[f"x{j}"] for j in range(1, len(x) + 1)]


def ishigami(x1: Value, x2: Value, x3: Value) -> Value:
    return np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2


def borehole(
    rw: Value, r: Value, tu: Value, hu: Value, tl: Value, hl: Value, length: Value, kw: Value
) -> Value:
    """Water flow through a borehole, in cubic metres a year."""
    spread = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (spread * (1 + tu / tl) + 2 * length * tu / (rw**2 * kw))


def piston(m: Value, s: Value, v0: Value, k: Value, p0: Value, ta: Value, t0: Value) -> Value:
    """A piston's cycle time, in seconds."""
    force = p0 * s + 19.62 * m - k * v0 / s
    gas = p0 * v0 * ta / t0
    volume = s / (2 * k) * (np.sqrt(force**2 + 4 * k * gas) - force)
    return 2 * np.pi * np.sqrt(m / (k + s**2 * gas / volume**2))


def wing_weight(**x: Value) -> Value:
    """The weight of a light aircraft's wing, in pounds."""
    cosine = np.cos(np.radians(x["sweep"]))
    size = x["area"] ** 0.758 * x["fuel"] ** 0.0035 * (x["aspect"] / cosine**2) ** 0.6
    shape = x["taper"] ** 0.04 * (100 * x["thickness"] / cosine) ** -0.3
    load = x["pressure"] ** 0.006 * (x["load"] * x["gross"]) ** 0.49
    return 0.036 * size * shape * load + x["area"] * x["paint"]


def otl_circuit(rb1: Value, rb2: Value, rf: Value, rc1: Value, rc2: Value, beta: Value) -> Value:
    """The midpoint voltage of a push-pull circuit."""
    base = 12 * rb2 / (rb1 + rb2)
    gain = beta * (rc2 + 9)
    return ((base + 0.74) * gain + 11.35 * rf + 0.74 * rf * gain / rc1) / (gain + rf)


def sobol_g(**x: Value) -> Value:
    """A product with a kink in every input."""
    pairs = zip(_in_order(x), (0, 1, 4.5, 9, 99, 99, 99, 99), strict=True)
    return np.prod([(np.abs(4 * value - 2) + a) / (1 + a) for value, a in pairs], axis=0)


def friedman(**x: Value) -> Value:
    """Five inputs that matter, among any number."""
    a, b, c, d, e = _in_order(x)[:5]
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def robot_arm(**x: Value) -> Value:
    """The reach of an arm of four segments."""
    angles = np.cumsum([x[f"angle{j}"] for j in range(1, 5)], axis=0)
    lengths = np.array([x[f"length{j}"] for j in range(1, 5)])
    return np.abs((lengths * np.exp(1j * angles)).sum(axis=0))


def cantilever(modulus: Value, side: Value, down: Value, width: Value, depth: Value) -> Value:
    """The tip displacement of a beam 100 inches long."""
    return 4e6 / (modulus * width * depth) * np.hypot(down / depth**2, side / width**2)


def flood(**x: Value) -> Value:
    """A river's height above its dyke, in metres."""
    slope = np.sqrt((x["upstream"] - x["downstream"]) / x["length"])
    water = (x["flow"] / (x["width"] * x["friction"] * slope)) ** 0.6
    return x["downstream"] + water - x["dyke"] - x["bank"]


def short_column(strength: Value, moment: Value, force: Value) -> Value:
    """The safety margin of a column 5 by 15 in section."""
    return 1 - 4 * moment / (1125 * strength) - (force / (75 * strength)) ** 2


def dette_pepelyshev(**x: Value) -> Value:
    """Strongly curved in three of its eight inputs."""
    a, b, c, *_ = values = _in_order(x)
    tail = sum(j * np.log1p(sum(values[2:j])) for j in range(4, 9))
    bowl = 4 * (a - 2 + 8 * b - 8 * b**2) ** 2 + (3 - 4 * b) ** 2
    return bowl + 16 * np.sqrt(c + 1) * (2 * c - 1) ** 2 + tail


def sulfur(**x: Value) -> Value:
    """The cooling by sulphate aerosols, in watts a square metre: a product of nine factors."""
    factors = np.prod(list(x.values()), axis=0) * x["transmittance"] * x["absorbed"]
    return -0.5 * 1366 * 3e12 / (365 * 5.1e14) * factors


def steel_column(**x: Value) -> Value:
    """The stress margin of a column 7.5 m long, in megapascals."""
    load = x["dead"] + x["live1"] + x["live2"]
    area = x["breadth"] * x["thickness"]
    buckling = np.pi**2 * x["modulus"] * area * x["height"] ** 2 / (2 * 7500**2)
    bending = x["deflection"] / (area * x["height"]) * buckling / (buckling - load)
    return x["strength"] - load * (1 / (2 * area) + bending)


def oscillator(mass: Value, c1: Value, c2: Value, limit: Value, force: Value, time: Value) -> Value:
    """How far an undamped oscillator stays from yielding after a pulse."""
    return 3 * limit - np.abs(2 * force / (c1 + c2) * np.sin(np.sqrt((c1 + c2) / mass) * time / 2))


def welch(**x: Value) -> Value:
    """Twenty inputs, of which a few matter much and most a little."""
    v = [0, *_in_order(x)]
    small = (
        0,
        0,
        0.05,
        0.08,
        0,
        1,
        -0.03,
        0.03,
        0,
        -0.09,
        -0.01,
        -0.07,
        0,
        0,
        -0.04,
        0.06,
        0,
        -0.01,
        -0.03,
        -5,
        0,
    )
    strong = 5 * v[12] / (1 + v[1]) + 5 * (v[4] - v[20]) ** 2 + 40 * v[19] ** 3 + 0.25 * v[13] ** 2
    return strong + sum(weight * value for weight, value in zip(small, v, strict=True))


def currin(x1: Value, x2: Value) -> Value:
    rational = np.polyval([2300, 1900, 2092, 60], x1) / np.polyval([100, 500, 4, 20], x1)
    return -np.expm1(-1 / (2 * np.maximum(x2, 1e-300))) * rational


def park(x1: Value, x2: Value, x3: Value, x4: Value) -> Value:
    return (np.sqrt(x1**2 + (x2 + x3**2) * x4) - x1) / 2 + (x1 + 3 * x4) * np.exp(1 + np.sin(x3))


def gramacy_lee(**x: Value) -> Value:
    """It wiggles ever faster at one end of its first input."""
    a, b, c, d, *_ = _in_order(x)
    return np.exp(np.sin((0.9 * (a + 0.48)) ** 10)) + b * c + d


def bratley(**x: Value) -> Value:
    """An alternating sum of ever longer products."""
    return np.cumprod(np.negative(_in_order(x)), axis=0).sum(axis=0)


def corner_peak(**x: Value) -> Value:
    return (1 + sum(value / (j + 2) for j, value in enumerate(_in_order(x)))) ** -7.0


def cliff(**x: Value) -> Value:
    """Genz's discontinuous function: an exponential that drops to 0 past a limit in two inputs."""
    values = _in_order(x)
    return (
        (values[0] < 0.8)
        * (values[1] < 0.7)
        * np.exp(sum(v / (j + 1) for j, v in enumerate(values)))
    )


def _normals(**moments: tuple[float, float]) -> list[sg.Uncertain]:
    return [sg.Uncertain(name, stats.norm(*pair)) for name, pair in moments.items()]


def _lognormals(**spreads: tuple[float, float]) -> list[sg.Uncertain]:
    """Each by its median and its geometric deviation."""
    return [
        sg.Uncertain(name, stats.lognorm(np.log(factor), scale=median))
        for name, (median, factor) in spreads.items()
    ]


def _triangle(name: str, low: float, high: float) -> sg.Uncertain:
    return sg.Uncertain(name, stats.triang(0.5, low, high - low))


FUNCTIONS = {
    "ishigami": Function(ishigami, cube(3, -np.pi, np.pi)),
    "borehole": Function(
        borehole,
        box(
            rw=(0.05, 0.15),
            r=(100, 50_000),
            tu=(63_070, 115_600),
            hu=(990, 1110),
            tl=(63.1, 116),
            hl=(700, 820),
            length=(1120, 1680),
            kw=(9855, 12_045),
        ),
    ),
    "piston": Function(
        piston,
        box(
            m=(30, 60),
            s=(0.005, 0.02),
            v0=(0.002, 0.01),
            k=(1000, 5000),
            p0=(90_000, 110_000),
            ta=(290, 296),
            t0=(340, 360),
        ),
    ),
    "wing_weight": Function(
        wing_weight,
        box(
            area=(150, 200),
            fuel=(220, 300),
            aspect=(6, 10),
            sweep=(-10, 10),
            pressure=(16, 45),
            taper=(0.5, 1),
            thickness=(0.08, 0.18),
            load=(2.5, 6),
            gross=(1700, 2500),
            paint=(0.025, 0.08),
        ),
    ),
    "otl_circuit": Function(
        otl_circuit,
        box(
            rb1=(50, 150),
            rb2=(25, 70),
            rf=(0.5, 3),
            rc1=(1.2, 2.5),
            rc2=(0.25, 1.2),
            beta=(50, 300),
        ),
    ),
    "sobol_g": Function(sobol_g, cube(8)),
    "friedman": Function(friedman, cube(10)),
    "robot_arm": Function(
        robot_arm,
        box(
            **{f"angle{j}": (0, 2 * np.pi) for j in range(1, 5)},
            **{f"length{j}": (0, 1) for j in range(1, 5)},
        ),
    ),
    "cantilever": Function(
        cantilever,
        sg.Space(
            sg.Uncertain("modulus", stats.norm(2.9e7, 1.45e6)),
            sg.Uncertain("side", stats.norm(500, 100)),
            sg.Uncertain("down", stats.norm(1000, 100)),
            sg.Real("width", 2, 4),
            sg.Real("depth", 2, 4),
        ),
    ),
    "flood": Function(
        flood,
        sg.Space(
            sg.Uncertain("flow", stats.truncnorm(-1, 3, 1200, 600)),
            sg.Uncertain("friction", stats.truncnorm(-1.875, np.inf, 30, 8)),
            _triangle("downstream", 49, 51),
            _triangle("upstream", 54, 56),
            sg.Real("dyke", 7, 9),
            _triangle("bank", 55, 56),
            _triangle("length", 4990, 5010),
            _triangle("width", 295, 305),
        ),
    ),
    "short_column": Function(
        short_column,
        sg.Space(
            sg.Uncertain("strength", stats.lognorm(0.1, scale=5)),
            sg.Uncertain("moment", stats.norm(2000, 400)),
            sg.Uncertain("force", stats.norm(500, 100)),
        ),
    ),
    "dette_pepelyshev": Function(dette_pepelyshev, cube(8)),
    "sulfur": Function(
        sulfur,
        sg.Space(
            *_lognormals(
                transmittance=(0.76, 1.2),
                clear=(0.39, 1.1),
                absorbed=(0.85, 1.1),
                backscatter=(0.3, 1.3),
                efficiency=(5, 1.4),
                humidity=(1.7, 1.2),
                source=(71, 1.15),
                oxidised=(0.5, 1.5),
                lifetime=(5.5, 1.5),
            )
        ),
    ),
    "steel_column": Function(
        steel_column,
        sg.Space(
            *_lognormals(
                strength=(400, 1.09), breadth=(300, 1.01), thickness=(20, 1.1), height=(300, 1.017)
            ),
            *_normals(dead=(5e5, 5e4), deflection=(30, 10), modulus=(2.1e5, 4200)),
            *(sg.Uncertain(name, stats.gumbel_r(559_500, 70_200)) for name in ("live1", "live2")),
        ),
    ),
    "oscillator": Function(
        oscillator,
        sg.Space(
            *_normals(
                mass=(1, 0.05),
                c1=(1, 0.1),
                c2=(0.1, 0.01),
                limit=(0.5, 0.05),
                force=(1, 0.2),
                time=(1, 0.2),
            )
        ),
    ),
    "welch": Function(welch, cube(20, -0.5, 0.5)),
    "currin": Function(currin, cube(2)),
    "park": Function(park, cube(4)),
    "gramacy_lee": Function(gramacy_lee, cube(6)),
    "bratley": Function(bratley, cube(8)),
    "corner_peak": Function(corner_peak, cube(6)),
    "cliff": Function(cliff, cube(5)),
}
