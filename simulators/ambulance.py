"""The ambulance service of Werner (2021): seven tasks in a row, with two dependent pairs.

`SPACE` and `simulate` describe one emergency. `longest_times` repeats the paper's experiment.
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import surrogate as sg

_QUESTIONS = [(0.5, 0.5), (0.75, 0.5), (0.75, 0.75), (0.95, 0.75), (0.95, 0.95)]
# The expert's answers, from the paper's Tables 2 and 1.
ANSWERS = {
    ("travel_out", "travel_to_hospital"): [
        (*q, p) for q, p in zip(_QUESTIONS, (0.5, 0.5, 0.3, 0.35, 0.1), strict=True)
    ],
    ("preparation", "assessment"): [
        (*q, p) for q, p in zip(_QUESTIONS, (0.65, 0.5, 0.5, 0.35, 0.35), strict=True)
    ],
}

Reading = Literal["mean", "median"]


def space(copulas: bool = True, reading: Reading = "mean") -> sg.Space:
    """The tasks' times in minutes.

    The paper reads Lognormal(a, b) in two ways: as the mean and deviation in its simulation, and as
    the median and geometric deviation in its questions.
    """
    if reading not in ("mean", "median"):
        raise sg.InputError(f"reading must be 'mean' or 'median', not {reading!r}.")

    def lognormal(a: float, b: float) -> Any:
        if reading == "median":
            return stats.lognorm(np.log(b), scale=a)
        return stats.lognorm(np.sqrt(np.log1p((b / a) ** 2)), scale=a / np.hypot(1, b / a))

    return sg.Space(
        sg.Uncertain("travel_out", lognormal(7.2, 2.37)),
        sg.Uncertain("preparation", lognormal(4.33, 1.67)),
        sg.Uncertain("assessment", lognormal(7.82, 3.01)),
        sg.Uncertain("treatment", stats.gamma(8.35, scale=11.6 / 8.35)),
        sg.Uncertain("travel_to_hospital", lognormal(11.7, 4.21)),
        sg.Uncertain("handover", stats.gamma(6.89, scale=0.65)),
        sg.Uncertain("turnaround", stats.gamma(8.46, scale=0.27)),
        copulas={
            pair: sg.MinimumInformationCopula(answers)
            for pair, answers in ANSWERS.items()
            if copulas
        },
    )


SPACE = space()


def simulate(**tasks: Any) -> dict[str, Any]:
    """The time that one emergency keeps an ambulance."""
    return {"minutes": sum(tasks.values())}


def longest_times(
    tasks: sg.Space, runs: int = 2000, emergencies: int = 55, seed: int = 0
) -> NDArray[np.float64]:
    """For each run, the longest of its emergencies."""
    times = sg.design(tasks, runs * emergencies, "random", seed)
    return np.asarray(times.to_numpy().sum(axis=1).reshape(runs, emergencies).max(axis=1))
