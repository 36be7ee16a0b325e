"""The epidemic of Dunke and Nickel (2021): when to slow an economy, and with how many beds.

Five regimes follow each other: full, reduced, shutdown, resumed, and full again. Each has its own
infection rate and economic loss. Every default is the paper's base case.
"""

from typing import Any

import numpy as np
from scipy.integrate import odeint

import surrogate as sg

SPACE = sg.Space(
    sg.Integer("reduce_day", 17, 42),
    sg.Integer("shutdown_day", 24, 49),
    sg.Integer("resume_day", 63, 105),
    sg.Integer("reopen_day", 77, 140),
    sg.Integer("beds", 25_000, 40_000),
    constraints=["reduce_day <= shutdown_day <= resume_day <= reopen_day"],
)

_PEAK_STEP = 0.125  # days between looks at the number of critical cases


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

    def flows(state: Any, _: float, rate: float) -> list[float]:
        healthy, infected, sick, critical, _deaths = state.tolist()
        exposed = healthy / population if scale_by_healthy else 1.0
        infections = rate * infected / infectious_time * exposed
        falling_sick = infected / incubation_time
        leaving_sick = sick / time_to_critical
        dying = share_dying * min(critical, beds) + max(critical - beds, 0)
        worsening = share_critical * leaving_sick - critical / time_to_death
        return [
            -infections,
            infections - falling_sick,
            falling_sick - leaving_sick,
            worsening,
            dying / time_to_death,
        ]

    def until_exhausted(state: Any, rate: float) -> float:
        """At full rate the infected grow exponentially, so the last healthy day has a formula."""
        healthy, infected, *_ = state
        inflow = rate * infected / infectious_time
        growth = rate / infectious_time - 1 / incubation_time
        if scale_by_healthy or inflow <= 0 or healthy * growth <= -inflow:
            return np.inf
        days_at_this_inflow = max(healthy, 0) / inflow
        return float(
            np.log1p(days_at_this_inflow * growth) / growth if growth else days_at_this_inflow
        )

    state = np.array([population - 1, 1, 0, 0, 0])
    peak = 0.0
    rates = (rate_initial, rate_reduced, rate_shutdown, rate_resumed, rate_final)
    for length, rate in zip(lengths, rates, strict=True):
        spreading = min(length, until_exhausted(state, rate))
        for span, rate_in_force in ((spreading, rate), (length - spreading, 0.0)):
            if span > 1e-9:
                times = np.append(np.arange(0, span - 1e-9, _PEAK_STEP), span)
                path = odeint(flows, state, times, (rate_in_force,), rtol=1e-10, atol=1e-8)
                state = path[-1]
                peak = max(peak, path[:, 3].max())
    loss = lengths[1:4] @ [loss_reduced, loss_shutdown, loss_resumed]
    return {"deaths": float(state[4]), "peak_critical": float(peak), "economic_loss": float(loss)}
