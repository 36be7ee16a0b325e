"""Problems that no rule of the search was chosen on. Each takes arrays as well as numbers."""

from dataclasses import replace

import numpy as np

from surrogate_simulators.functions import box, cube
from surrogate_simulators.problems import Problem, hidden


def osyczka(x1, x2, x3, x4, x5, x6):
    """Osyczka and Kundu (1995): a front that runs along several constraints."""
    distance = 25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + (x4 - 4) ** 2 + (x5 - 1) ** 2
    return {
        "f1": -distance,
        "f2": x1**2 + x2**2 + x3**2 + x4**2 + x5**2 + x6**2,
        "both": x1 + x2,
        "lead": x2 - x1,
        "lag": x1 - 3 * x2,
        "bowl": (x3 - 3) ** 2 + x4,
        "dome": (x5 - 3) ** 2 + x6,
    }


def tanaka(x1, x2):
    """Tanaka et al. (1995): the front is the edge of a wavy constraint."""
    wave = x1**2 + x2**2 - 0.1 * np.cos(16 * np.arctan2(x1, x2))
    return {"f1": x1, "f2": x2, "wave": wave, "disc": (x1 - 0.5) ** 2 + (x2 - 0.5) ** 2}


def two_bar_truss(left, right, height):
    """Deb (2001): the stress has a long tail."""
    long = np.hypot(4, height)
    short = np.hypot(1, height)
    stress = np.maximum(20 * long / (height * left), 80 * short / (height * right))
    return {"volume": left * long + right * short, "stress": stress}


def disc_brake(inner, outer, force, faces):
    """After Ray and Liew (2002), with the radii kept apart by their ranges."""
    area = outer**2 - inner**2
    moment = outer**3 - inner**3
    return {
        "mass": 4.9e-5 * area * (faces - 1),
        "time": 9.82e6 * area / (force * faces * moment),
        "width": outer - inner,
        "pressure": force / (3.14 * area),
        "heat": 2.22e-3 * force * moment / area**2,
    }


def poloni(x1, x2):
    def mixed(a, b):
        first = 0.5 * np.sin(a) - 2 * np.cos(a) + np.sin(b) - 1.5 * np.cos(b)
        return first, 1.5 * np.sin(a) - np.cos(a) + 2 * np.sin(b) - 0.5 * np.cos(b)

    misses = [aim - value for aim, value in zip(mixed(1, 2), mixed(x1, x2), strict=True)]
    return {"f1": 1 + misses[0] ** 2 + misses[1] ** 2, "f2": (x1 + 3) ** 2 + (x2 + 1) ** 2}


def fonseca(x1, x2, x3):
    """Both objectives are nearly flat at 1, far from the front."""
    squares = [sum((x + side / np.sqrt(3)) ** 2 for x in (x1, x2, x3)) for side in (-1, 1)]
    return {"f1": 1 - np.exp(-squares[0]), "f2": 1 - np.exp(-squares[1])}


def viennet(x1, x2):
    square = x1**2 + x2**2
    return {
        "f1": square / 2 + np.sin(square),
        "f2": (3 * x1 - 2 * x2 + 4) ** 2 / 8 + (x1 - x2 + 1) ** 2 / 27 + 15,
        "f3": 1 / (square + 1) - 1.1 * np.exp(-square),
    }


def dtlz7(x1, x2, x3, x4):
    g = 1 + 4.5 * (x3 + x4)
    h = 3 - sum(x / (1 + g) * (1 + np.sin(3 * np.pi * x)) for x in (x1, x2))
    return {"f1": x1, "f2": x2, "f3": (1 + g) * h}


def reservoir(x1, x2, x3, x4, x5):
    """The overflow rests on 0, and two inputs matter only a little."""
    held = x1 * (1 + x2) + 0.6 * np.sqrt(x3)
    trim = 0.04 * (x4 - 0.8) ** 2 + 0.04 * (x5 - 0.1) ** 2
    return {"cost": x1**2 + 0.7 * x2 + x3**1.5 + trim, "overflow": np.maximum(1.3 - held, 0)}


def wing(angle, camber, span, taper):
    """Past the stall the margin collapses, and the drag is wildly low."""
    stalled = angle + 0.6 * camber - 0.2 * taper > 0.95
    lift = (0.2 + angle + 0.5 * camber) * np.sqrt(0.3 + span)
    drag = 0.1 + lift**2 / (1 + 4 * span) + 0.3 * (taper - 0.6) ** 2 + 0.2 * span
    return {
        "sink": -lift,
        "drag": np.where(stalled, -8 * np.exp(3 * camber), drag),
        "margin": np.where(stalled, -6 - 9 * span, 3 - angle + 0.3 * np.sin(3 * taper)),
    }


def crashing(problem, crashes):
    """The same problem, with no result where `crashes`."""

    def simulate(**x):
        outputs = problem.simulate(**x) | {"ran": 2.0}
        return {name: np.where(crashes(**x), np.nan, value) for name, value in outputs.items()}

    return replace(problem, simulate=simulate)


PAIR = ["f1", "f2"]
TRIPLE = ["f1", "f2", "f3"]
_OSYCZKA = box(x1=(0, 10), x2=(0, 10), x3=(1, 5), x4=(0, 6), x5=(1, 5), x6=(0, 10))
_LIMITS = ["both >= 2", "both <= 6", "lead <= 2", "lag <= 2", "bowl <= 4", "dome >= 4"]
_TRUSS = box(left=(1e-4, 0.01), right=(1e-4, 0.01), height=(1, 3))
_BRAKE = box(inner=(55, 74), outer=(75, 110), force=(1000, 3000), faces=(2, 20))
_WING = box(angle=(0, 1), camber=(0, 1), span=(0, 1), taper=(0, 1))
_FONSECA = Problem(fonseca, cube(3, -1.5, 1.5), PAIR)
_RESERVOIR = Problem(reservoir, cube(5), ["cost", "overflow"])

FRONTS = {
    "osyczka": Problem(osyczka, _OSYCZKA, PAIR, subject_to=_LIMITS),
    "tanaka": Problem(tanaka, cube(2, 0, 2), PAIR, subject_to=["wave >= 1", "disc <= 0.5"]),
    "two-bar truss": Problem(
        two_bar_truss, _TRUSS, ["volume", "stress"], subject_to=["stress <= 100000"]
    ),
    "disc brake": Problem(
        disc_brake,
        _BRAKE,
        ["mass", "time"],
        subject_to=["width >= 20", "pressure <= 0.4", "heat <= 1"],
    ),
    "poloni": Problem(poloni, cube(2, -np.pi, np.pi), PAIR),
    "fonseca": hidden(_FONSECA, 8),
    "viennet": Problem(viennet, cube(2, -3, 3), TRIPLE),
    "dtlz7": hidden(Problem(dtlz7, cube(4), TRIPLE), 7),
    "reservoir": hidden(_RESERVOIR, 8),
    "wing": Problem(wing, _WING, ["sink", "drag"], subject_to=["margin >= 1"]),
    "crashing fonseca": crashing(_FONSECA, lambda x1, x2, x3: x1 + x2 > 0.5),
    "crashing reservoir": crashing(_RESERVOIR, lambda x1, x2, x3, **_: x1 + x3 * x2 > 0.7),
}
