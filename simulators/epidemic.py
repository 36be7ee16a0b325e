"""The epidemic of Dunke and Nickel (2021): when to slow and reopen an economy, and with how
many beds.

Five regimes follow each other: full, reduced, shutdown, resumed, and full again. Each has its own
infection rate and economic loss. Every default is the paper's base case.
"""

from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import surrogate as sg

SPACE = sg.Space(
    sg.Integer("reduce_day", 17, 42),
    sg.Integer("shutdown_day", 24, 49),
    sg.Integer("resume_day", 63, 105),
    sg.Integer("reopen_day", 77, 140),
    sg.Integer("beds", 25_000, 40_000),
    constraints=["reduce_day <= shutdown_day <= resume_day <= reopen_day"],
)


def simulate(
    reduce_day: float = 21,
    shutdown_day: float = 35,
    resume_day: float = 63,
    reopen_day: float = 77,
    beds: float = 40_000,
    rate_initial: float = 3.0,
    rate_reduced: float = 1.5,
    rate_shutdown: float = 0.7,
    rate_resumed: float = 1.2,
    rate_final: float = 0.4,
    infectious_time: float = 5.0,
    incubation_time: float = 6.0,
    time_to_critical: float = 4.0,
    time_to_death: float = 3.0,
    share_critical: float = 0.25,
    share_dying: float = 0.25,
    loss_reduced: float = 0.6,
    loss_shutdown: float = 0.9,
    loss_resumed: float = 0.5,
    population: float = 80e6,
    days: float = 366,
    scale_by_healthy: bool = False,
) -> dict[str, float]:
    """Deaths, the most critical cases at one time, and the economic loss in days of full output.

    As in the paper, infections go on at full rate until nobody healthy is left. With
    `scale_by_healthy` they fall with the healthy share, as in most epidemic models.
    """
    starts = [0, reduce_day, shutdown_day, resume_day, reopen_day]
    if starts != sorted(starts):
        raise sg.InputError(
            f"The days must be in order, from reduce_day to reopen_day, not {starts[1:]}."
        )
    lengths = np.diff(np.minimum([*starts, days], days))

    def flows(_: float, state: Any, rate: float) -> list[float]:
        healthy, infected, sick, critical, _deaths = state
        infections = (
            rate * infected / infectious_time * (healthy / population if scale_by_healthy else 1)
        )
        falling_sick, leaving_sick = infected / incubation_time, sick / time_to_critical
        dying = share_dying * min(critical, beds) + max(critical - beds, 0)
        worsening = share_critical * leaving_sick - critical / time_to_death
        return [
            -infections,
            infections - falling_sick,
            falling_sick - leaving_sick,
            worsening,
            dying / time_to_death,
        ]

    def nobody_healthy(_: float, state: Any, rate: float) -> float:
        return float(state[0]) if rate and not scale_by_healthy else 1.0

    def critical_peaks(time: float, state: Any, rate: float) -> float:
        return flows(time, state, rate)[3]

    nobody_healthy.terminal = True  # type: ignore[attr-defined]
    state, peak, exhausted = np.array([population - 1, 1, 0, 0, 0]), 0.0, False
    rates = (rate_initial, rate_reduced, rate_shutdown, rate_resumed, rate_final)
    for left, rate in zip(lengths, rates, strict=True):
        while left > 0:
            solved = solve_ivp(
                flows, (0, left), state, args=(0.0 if exhausted else rate,),
                events=(nobody_healthy, critical_peaks), rtol=1e-8, atol=1e-8,
            )  # fmt: skip
            state, left = solved.y[:, -1], left - solved.t[-1]
            peak = max(peak, state[3], *(turn[3] for turn in solved.y_events[1]))
            exhausted = exhausted or solved.status == 1
    loss = lengths[1:4] @ [loss_reduced, loss_shutdown, loss_resumed]
    return {"deaths": float(state[4]), "peak_critical": float(peak), "economic_loss": float(loss)}
