"""Activity schedules, after the DASim simulator: how regular is the demand for each activity?

Each person plans a day at a time by local search, and travels between the places where activities
happen. The outputs are the sample entropies of the hourly demand for the two activities.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import surrogate as sg
from surrogate.models.compute import compiled

from .entropy import sample_entropy

HOUR = 3600.0
_WINDOW = 24 * HOUR
_SHORTEST = (1 * HOUR, 4 * HOUR)
_LONGEST = (24 * HOUR, 10 * HOUR)
_SPEED = 16.0  # metres a second
_LONGEST_TRIP = 2 * HOUR
_SEARCH_STEPS = 10
_SITES = 5
_TOWN = 40_000.0  # metres across
_MOST_ENTRIES = 26
_ACTIVITY, _DURATION, _SITE = range(3)  # the fields of a plan's entry
_NOW, _PLACE, _LAST_ENDED = range(3)  # those of a state. The last has one for each activity.
_CURVES = [
    f"{shape}_{kind}{activity}"
    for activity in "12"
    for kind in "up"
    for shape in ("alpha", "beta", "gamma")
]
_TOPS = {"alpha": 86_400, "beta": 1, "gamma": 10}

SPACE = sg.Space(
    sg.Real("C", 0, 1),
    sg.Real("D", 0, 1),
    *(sg.Real(name, 0, _TOPS[name.split("_")[0]]) for name in _CURVES),
)

Array = NDArray[np.float64]


@compiled
def sigmoid(seconds: float, curve: Array) -> float:
    """The paper's equation 1, for a curve of alpha, beta and gamma."""
    exponent = -curve[1] * (seconds - curve[0])
    softplus = max(exponent, 0.0) + math.log1p(math.exp(-min(abs(exponent), 700.0)))
    return math.exp(-min(curve[2] * softplus, 700.0))


@compiled
def _draw(entry: Array, activity: int, rng: Any) -> None:
    entry[_ACTIVITY] = activity
    entry[_DURATION] = (
        _SHORTEST[activity] + (_LONGEST[activity] - _SHORTEST[activity]) * rng.random()
    )
    entry[_SITE] = activity * _SITES + int(_SITES * rng.random())


@compiled
def _follow(
    plan: Array, size: int, state: Array, curves: Array, weights: Array, trips: Array, rng: Any
) -> tuple[int, float]:
    """Cut or extend a plan to just fill the window. Returns its size and worth.

    `state` is the time, the site and when each activity last ended. It is advanced to the plan's
    end.
    """
    end = state[_NOW] + _WINDOW
    worth = 0.0
    at = 0
    while state[_NOW] < end:
        first = sigmoid(state[_NOW] - state[_LAST_ENDED], curves[0, 1])
        second = sigmoid(state[_NOW] - state[_LAST_ENDED + 1], curves[1, 1])
        if at >= size:  # by priority, or evenly while neither has any
            _draw(plan[at], int(rng.random() * (first + second + 2e-9) > first + 1e-9), rng)
        activity = int(plan[at, _ACTIVITY])
        duration = plan[at, _DURATION]
        site = int(plan[at, _SITE])
        trip = trips[int(state[_PLACE]), site]
        worth += sigmoid(duration, curves[activity, 0]) - weights[0] * (first + second) / 2
        worth -= weights[1] * trip / _LONGEST_TRIP
        state[_NOW] = state[_NOW] + trip + duration
        state[_PLACE] = site
        state[_LAST_ENDED + activity] = state[_NOW]
        at += 1
    return at, worth / at


@compiled
def _vary(plan: Array, size: int, rng: Any) -> int:
    """Insert, delete, substitute, swap, or change a duration. Returns the new size."""
    operator = int(5 * rng.random())
    at = int(size * rng.random())
    other = int(size * rng.random())
    if operator == 0:
        for row in range(size, at, -1):
            _copy(plan[row - 1], plan[row])
        _draw(plan[at], int(2 * rng.random()), rng)
        return size + 1
    if operator == 1:
        for row in range(at, size - 1):
            _copy(plan[row + 1], plan[row])
        return size - 1
    if operator == 2:
        _draw(plan[at], 1 - int(plan[at, _ACTIVITY]), rng)
    elif operator == 3:
        for field in range(3):
            kept = plan[at, field]
            plan[at, field] = plan[other, field]
            plan[other, field] = kept
    else:
        site = plan[at, _SITE]
        _draw(plan[at], int(plan[at, _ACTIVITY]), rng)
        plan[at, _SITE] = site
    return size


@compiled
def _copy(source: Array, target: Array) -> None:
    for field in range(len(source)):
        target[field] = source[field]


@compiled
def _live(demand: Array, curves: Array, weights: Array, trips: Array, rng: Any) -> None:
    """Add one person's hours to the demand."""
    hours = demand.shape[1]
    state = np.zeros(4)
    state[_NOW] = -_WINDOW * (1 + rng.random())
    state[_PLACE] = int(len(trips) * rng.random())
    state[_LAST_ENDED] = state[_LAST_ENDED + 1] = state[_NOW]
    while state[_NOW] < hours * HOUR:
        plan = np.zeros((_MOST_ENTRIES, 3))
        reached = state.copy()
        size, worth = _follow(plan, 0, reached, curves, weights, trips, rng)
        for _ in range(_SEARCH_STEPS):
            trial = plan.copy()
            trial_reached = state.copy()
            trial_size, trial_worth = _follow(
                trial, _vary(trial, size, rng), trial_reached, curves, weights, trips, rng
            )
            if trial_worth > worth:
                plan = trial
                size = trial_size
                worth = trial_worth
                reached = trial_reached
        time = state[_NOW] / HOUR
        site = int(state[_PLACE])
        for at in range(size):
            start = time + trips[site, int(plan[at, _SITE])] / HOUR
            time = start + plan[at, _DURATION] / HOUR
            site = int(plan[at, _SITE])
            for hour in range(max(int(start), 0), min(math.ceil(time), hours)):
                demand[int(plan[at, _ACTIVITY]), hour] += min(time, hour + 1) - max(start, hour)
        state = reached


def hourly_demand(seed: int, people: int = 10, weeks: int = 12, **inputs: float) -> Array:
    """(2, hours): the person-hours spent on each activity in each hour."""
    if set(inputs) != set(SPACE.names):
        raise sg.InputError(f"The inputs must be exactly {SPACE.names}, not {tuple(inputs)}.")
    sites = np.random.default_rng(0).uniform(0, _TOWN, (2 * _SITES, 2))  # always the same town
    trips = np.linalg.norm(sites[:, None] - sites, axis=2) / _SPEED
    curves = np.array([inputs[name] for name in _CURVES], dtype=float).reshape(2, 2, 3)
    demand = np.zeros((2, weeks * 7 * 24))
    rng = np.random.default_rng(seed)
    for _ in range(people):
        _live(demand, curves, np.array([inputs["C"], inputs["D"]], dtype=float), trips, rng)
    return demand


def simulate(seed: int = 0, **inputs: Any) -> dict[str, float]:
    """Ten people for twelve weeks.

    It takes the 14 inputs of `SPACE`, with each alpha in seconds.
    """
    first, second = hourly_demand(seed, **inputs)
    return {"entropy_1": sample_entropy(first), "entropy_2": sample_entropy(second)}
