"""One objective: a batch is shared among a local search, a restart and a global search."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from surrogate.arrays import Floats, unseen
from surrogate.optimization.basins import rival_basin, trust_radius
from surrogate.optimization.batch import select_batch
from surrogate.optimization.candidates import CandidateSearch
from surrogate.optimization.forecast import Forecast
from surrogate.optimization.pareto import ranking
from surrogate.optimization.round import Round


class Role(Enum):
    LOCAL = auto()  # in a trust region round the best run
    RESTART = auto()  # in one round the best run of another basin
    GLOBAL = auto()  # anywhere. It also takes the runs that the others cannot use.


# The roles of each five runs, while the local search still gains and once it has converged.
_IMPROVING = (Role.GLOBAL, Role.LOCAL, Role.RESTART, Role.RESTART, Role.LOCAL)
_CONVERGED = (Role.GLOBAL, Role.RESTART, Role.LOCAL, Role.RESTART, Role.RESTART)


def single_batch(state: Round, search: CandidateSearch, count: int) -> Floats:
    """Up to `count` decisions. A run's number gives its place in the cycle of roles."""
    turns = len(state.evidence.runs) + np.arange(count)
    codes, objectives, violation = state.known
    values = np.where(violation <= 0, objectives[:, 0], objectives.max() + np.ptp(objectives))
    leader = int(ranking(objectives, violation)[0])

    forecast, pool = _trust_region(state, search, values, leader)
    predicted_gain = values[leader] - forecast.central(pool[:2]).objectives.min()
    spread = np.quantile(values, 0.75) - values[leader]
    cycle = (
        _CONVERGED if abs(predicted_gain) < state.settings.converged_gain * spread else _IMPROVING
    )
    roles = [cycle[turn % len(cycle)] for turn in turns]

    def improving_on(centre: int, forecast: Forecast, pool: Floats, role: Role) -> Floats:
        explore = np.zeros(roles.count(role), dtype=bool)
        baseline = state.known.take(np.array([centre]))
        pool = state.fresh(pool, chosen)
        return select_batch(state, forecast, pool, explore, baseline, pool[:0], search.rng)

    chosen = codes[:0]
    chosen = improving_on(leader, forecast, pool, Role.LOCAL)
    if (violation <= 0).any():
        rival = rival_basin(state.forecast, codes, state.region.unit(codes), values, leader)
        if rival is not None:
            restart = _trust_region(state, search, values, rival)
            chosen = np.vstack([chosen, improving_on(rival, *restart, Role.RESTART)])
    if left := count - len(chosen):
        pool = state.fresh(search.for_one(state.starts, values[leader]), chosen)
        explore = np.arange(left) == 1
        anywhere = select_batch(
            state, state.forecast, pool, explore, state.known, chosen, search.rng
        )
        chosen = np.vstack([chosen, anywhere])
    return chosen


def _trust_region(
    state: Round, search: CandidateSearch, values: Floats, centre: int
) -> tuple[Forecast, Floats]:
    """Local emulators round a known decision, and their candidates."""
    codes = state.known.codes
    forecast = _local_forecast(state, codes[centre], codes[values < values[centre]])
    start = np.where(state.free, codes[centre], state.held)
    radius = trust_radius(state.region.unit(codes), centre, state.settings)
    return forecast, replace(search, forecast=forecast).near(start, radius, values[centre])


def _local_forecast(state: Round, centre: Floats, better: Floats) -> Forecast:
    """Emulators of the runs around a centre: far ones would blur what happens there."""
    evidence = state.evidence
    region = state.region
    if evidence.averaged:
        return state.forecast
    # The held inputs are fitted too, and a great many need more runs to be ruled out.
    wanted = max(4 * len(region.active) + 8, len(evidence.space) // 2)
    rows = unseen(np.where(evidence.usable[:, None], evidence.codes, centre), better)
    offsets = region.unit(evidence.codes[rows]) - region.unit(centre[None])
    nearest = rows[np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")[:wanted]]
    near = evidence.usable & np.isin(np.arange(len(evidence.runs)), nearest)
    if near.sum() < state.settings.least_runs_for_rules or near.sum() == evidence.usable.sum():
        return state.forecast
    return state.forecast_from(near)
