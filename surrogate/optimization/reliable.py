"""Reliable design: where in the tails to run a decision, and which decisions to confirm."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from surrogate.analysis.tails.criterion import limit_state_runs
from surrogate.analysis.tails.design import RADIUS, probes
from surrogate.arrays import Floats, first_of_each
from surrogate.optimization.evidence import crossed
from surrogate.optimization.forecast import Forecast, Scores
from surrogate.optimization.local import Local
from surrogate.optimization.pareto import ranking
from surrogate.optimization.polish import polished
from surrogate.optimization.problem import constrained
from surrogate.optimization.round import Round
from surrogate.optimization.tail_models import TailModel
from surrogate.space.space import feasible


def tail_run(
    state: Round, decision: Floats, chosen: Floats, rng: np.random.Generator
) -> Floats | None:
    """(1, inputs): the decision at the uncertain values that most help a term that is in doubt.

    None where ordinary values serve better. `chosen` are the round's runs so far.
    """
    evidence = state.evidence
    settings = state.settings
    turn = len(evidence.runs) + len(chosen)
    if evidence.sampled_outputs and turn % settings.ordinary_cycle == 0:
        return None
    doubts = np.array(list(_doubts(state.forecast, decision)))
    if not doubts.any():
        return None
    models = list(evidence.tails.values())
    model = models[rng.choice(len(models), p=doubts / doubts.sum())]
    taken = np.vstack([evidence.taken, chosen])
    if turn % settings.probe_cycle == 0:
        codes = probes(evidence.normal_at(decision), RADIUS, 1, taken, rng)
    else:
        pending = np.vstack([evidence.codes[evidence.pending], chosen])
        codes = limit_state_runs(model.tail(decision, rng), 1, taken, pending, state.success, rng)
    return codes if len(codes) else None


def _doubts(forecast: Forecast, decision: Floats) -> Iterator[float]:
    """For each term, 0 unless a plausible error in it would change the decision's standing."""
    columns = forecast.columns(decision[None])
    reach = forecast.settings.tail_reach
    for name, model in forecast.evidence.tails.items():
        (score,), (deviation,) = model.approximate(decision[None])
        unit = model.unit(decision)
        ends = model.in_units(score + (2 * deviation + reach * unit) * np.array([[-1], [1]]))
        objectives, violation = forecast.evidence.goals.score(columns | {name: ends})
        matters = np.ptp(violation) > 0 or np.ptp(objectives, axis=0).any()
        yield float(matters * (deviation / unit + 1e-9))


def reliable_leaders(state: Round, starts: Floats) -> Floats:
    """Each start, moved until the worse end of every interval just meets its limit.

    For one objective all go to the optimum, with more caution each, as a reserve.
    """
    settings = state.settings
    single = len(state.evidence.goals.objectives) == 1
    cautions = settings.tail_caution * settings.reserve_caution ** (single * np.arange(len(starts)))
    found = np.array(
        [
            _just_reliable(state, starts[0] if single else start, caution)
            for start, caution in zip(starts, cautions, strict=True)
        ]
    )
    return np.asarray(found[first_of_each(found)])


def _just_reliable(state: Round, decision: Floats, caution: float) -> Floats:
    """First-order scores are corrected by sampling at each step, and guide the next."""
    evidence = state.evidence
    assert evidence.sample is not None
    tried: list[Floats] = []
    scores = []
    for _ in range(state.settings.tail_steps):
        gaps = {name: _gaps(model, decision) for name, model in evidence.tails.items()}
        # A step lands on the limit that it aims at, so it is judged with less caution.
        judged, aimed, excessive = (
            replace(state.forecast, shifts={n: g + c * pad for n, (g, pad) in gaps.items()})
            for c in (caution / 2, caution, 3 * caution)
        )
        tried.append(decision)
        scores.append(_cautious(judged, decision[None]))
        is_tight = _cautious(excessive, decision[None]).violation[0] > 0
        if len(tried) > 1 and scores[-1].violation[0] <= 0 and is_tight:
            break
        decision = _improved(state, aimed, decision)
        whole = crossed(evidence.space, decision[None], evidence.sample)
        if np.allclose(decision, tried[-1], 1e-4, 0) or not feasible(evidence.space, whole).all():
            break
    objectives, violation = map(np.concatenate, zip(*scores, strict=True))
    return tried[int(ranking(objectives, violation)[0])]


def _gaps(model: TailModel, decision: Floats) -> tuple[float, float]:
    """From the first-order score to the one that counts, and how far more runs may move that."""
    (rough,), _ = model.approximate(decision[None])
    score, _, worse = model.estimate(decision)
    if not model.term.in_a_condition:
        return 0.0, 0.0
    return worse - rough, min(worse - score, model.unit(decision))


def _cautious(forecast: Forecast, decisions: Floats) -> Scores:
    violation = forecast.scenarios(decisions).violation
    quantile = np.quantile(violation, forecast.settings.confirm_quantile, axis=1)
    return Scores(forecast.central(decisions).objectives, quantile)


def _improved(state: Round, forecast: Forecast, decision: Floats) -> Floats:
    space = state.evidence.space
    count = len(state.evidence.goals.objectives)
    if count == 1:
        decision = np.asarray(Local(state, state.leader).optimum(forecast)[0])
        if _cautious(forecast, decision[None]).violation[0] <= 0:
            return decision
    score = constrained(space, lambda codes: _cautious(forecast, codes), count)
    rng = np.random.default_rng(state.seed)
    effort = state.settings.polish_evaluations
    return np.asarray(polished(space, decision[None], state.free, score, rng, effort)[0])
