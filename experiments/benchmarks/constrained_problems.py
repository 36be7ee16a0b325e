"""Design problems with constraints, and their known optima. Every input is continuous."""

import numpy as np
from landscapes import Landscape


def pressure_vessel(shell, head, radius, length):
    cost = (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + 3.1661 * shell**2 * length
        + 19.84 * shell**2 * radius
    )
    volume = np.pi * radius**2 * (length + 4 * radius / 3)
    return cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1_296_000


def spring(wire, coil, turns):
    deflection = 1 - coil**3 * turns / (71_785 * wire**4)
    shear = (4 * coil - wire) * coil / (12_566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2) - 1
    surge = 1 - 140.45 * wire / (coil**2 * turns)
    return (turns + 2) * coil * wire**2, deflection, shear, surge, (wire + coil) / 1.5 - 1


def speed_reducer(face, module, teeth, length1, length2, shaft1, shaft2):
    weight = (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (shaft1**2 + shaft2**2)
        + 7.4777 * (shaft1**3 + shaft2**3)
        + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    )
    pitch = module * teeth
    ratios = [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * length1**3 / (pitch * shaft1**4),
        1.93 * length2**3 / (pitch * shaft2**4),
        np.sqrt((745 * length1 / pitch) ** 2 + 16.9e6) / (110 * shaft1**3),
        np.sqrt((745 * length2 / pitch) ** 2 + 157.5e6) / (85 * shaft2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * shaft1 + 1.9) / length1,
        (1.1 * shaft2 + 1.9) / length2,
    ]
    return weight, *(ratio - 1 for ratio in ratios)


def welded_beam(weld, length, height, width):
    direct = 6000 / (np.sqrt(2) * weld * length)
    radius = np.hypot(length, weld + height) / 2
    inertia = 2 * np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    twisting = 6000 * (14 + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + twisting**2 + length * direct * twisting / radius)
    buckling = 4.013 * 30e6 * height * width**3 / (6 * 14**2) * (1 - height / 28 * np.sqrt(30 / 48))
    return (
        1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length),
        shear / 13_600 - 1,
        504_000 / (height**2 * width) / 30_000 - 1,
        2.1952 / (height**3 * width) / 0.25 - 1,
        1 - buckling / 6000,
        weld - width,
    )


def _design(formula, low: list[float], high: list[float], optimum: float) -> Landscape:
    constraints = len(formula(*high)) - 1
    return Landscape(
        lambda x: np.array(formula(*x)), np.array(low), np.array(high), optimum, constraints
    )


def _cec2006(number: int, optimum: float) -> Landscape:
    from pymoo.problems import get_problem

    problem = get_problem(f"g{number}")
    return Landscape(
        lambda x: np.concatenate(problem.evaluate(x, return_values_of=["F", "G"])),
        problem.xl,
        problem.xu,
        optimum,
        problem.n_ieq_constr,
    )


PROBLEMS = {
    "pressure vessel": _design(
        pressure_vessel, [0.0625, 0.0625, 10, 10], [6.1875, 6.1875, 200, 200], 5885.3327736
    ),
    "spring": _design(spring, [0.05, 0.25, 2], [2, 1.3, 15], 0.012665232788),
    "speed reducer": _design(
        speed_reducer,
        [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5],
        [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5],
        2994.4710661,
    ),
    "welded beam": _design(welded_beam, [0.125, 0.1, 0.1, 0.1], [2, 10, 10, 2], 1.7248523086),
    "g01": _cec2006(1, -15),
    "g18": _cec2006(18, -np.sqrt(3) / 2),
    "g19": _cec2006(19, 32.65559295),
}
