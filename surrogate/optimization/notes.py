"""What a reader should know about a search's answer, in plain sentences."""

from collections.abc import Iterator

import numpy as np

from surrogate.analysis.tails.cautions import on_scatter, on_smoothness
from surrogate.arrays import Floats
from surrogate.errors import listing
from surrogate.optimization.answer import Answer
from surrogate.optimization.evidence import Evidence, uncertain_names
from surrogate.optimization.resolution import unproven, unresolved
from surrogate.space.inputs import Integer, Real, domain
from surrogate.space.space import idle

_ON_A_BOUND = 1e-3  # of an input's range


def notes_on(answer: Answer, active: list[str]) -> Iterator[str]:
    """If the front is empty, the first says why. `active` names the inputs that were searched."""
    if not answer.front:
        yield f"The front is empty: {_why_empty(answer)}"
    yield from answer.evidence.goals.notes
    if answer.predicted:
        yield "An emulator stood in for the simulator, so these are predictions, not simulations."
    yield from _on_uncertain_inputs(answer)
    if answer.evidence.noisy:
        yield (
            "The simulator is noisy: outputs are means of run_count runs, and _predicted is the"
            " emulator's view."
        )
    yield from _on_failures(answer.evidence)
    if outside := int((~answer.evidence.inside).sum()):
        yield f"{outside} runs lie outside the present space, and cannot be on the front."
    if ends := on_bounds(answer, active):
        subject = "The whole front" if len(answer.front) > 1 else "The best run"
        places = "; ".join(ends)
        yield f"{subject} lies on a bound: {places}. A wider range may hold better settings."


def on_bounds(answer: Answer, active: list[str]) -> list[str]:
    """The searched inputs that every reported point has at one end of their range."""
    space = answer.evidence.space
    codes = answer.codes(answer.front)
    resting = idle(space, codes)
    found = []
    for name in active if len(codes) else ():
        item = space[name]
        j = space.names.index(name)
        if isinstance(item, Real | Integer) and item.levels != 2 and not resting[:, j].any():
            unit = domain(item).to_unit(codes[:, j])
            for side, end in (("lower", item.low), ("upper", item.high)):
                if (np.abs(unit - domain(item).to_unit(np.array([end]))) <= _ON_A_BOUND).all():
                    found.append(f"{name!r} is at its {side} end, {end:g}")
    return found


def _why_empty(answer: Answer) -> str:
    evidence = answer.evidence
    if not evidence.inside.any():
        return "no run lies in the present space. Raise the budget."
    if not evidence.decisions:
        return (
            "no decision has been confirmed by simulation. That takes the budget's last runs, so"
            " raise it, and give it to ask too."
        )
    closest = answer.closest
    number = evidence.ids[closest.rows[0]]
    if closest.violation <= 0:
        return (
            f"run {number} seems to meet {listing(unproven(evidence, closest))}, but"
            f" {len(closest.rows)} samples cannot confirm so small a chance or so far a quantile."
            " Raise samples and the budget, or write the chance as in mean(crashed == 1)."
        )
    conditions = listing(condition.text for condition in evidence.goals.constraints)
    return (
        f"no run meets {conditions or 'the goals'}. The closest is run {number}, which is"
        " infeasible."
    )


def _on_uncertain_inputs(answer: Answer) -> Iterator[str]:
    evidence = answer.evidence
    names = listing(uncertain_names(evidence.space))
    if evidence.sample is not None:
        size = len(evidence.sample)
        yield f"Each point was simulated at {size} values of the uncertain {names}."
        yield from _on_estimates(answer)
        if answer.front and (far := unresolved(evidence.space, evidence.goals, size)):
            yield f"That is too few for {listing(far)}, which may be much worse."
    elif names:
        yield f"Uncertain inputs ({names}) were held at their medians. Only such runs count."


def in_words(estimate: Floats) -> str:
    """A value and its interval, with the digits that tell them apart."""
    value, low, high = estimate.tolist()
    digits = next((n for n in range(3, 12) if f"{low:.{n - 1}g}" != f"{high:.{n - 1}g}"), 3)
    if value == high and not low:
        return f"at most {high:.{digits}g}"
    return f"{value:.{digits}g} (95%: {low:.{digits}g} to {high:.{digits}g})"


def _on_estimates(answer: Answer) -> Iterator[str]:
    evidence = answer.evidence
    if not (evidence.terms and evidence.decisions):
        return
    for name, ends in (answer.front or [answer.closest])[0].estimates.items():
        shown = f": {in_words(ends)}" if len(answer.front) <= 1 else ", between its _low and _high"
        yield f"{name} is an estimate from emulators of the runs{shown}."
    quantities = [one for model in evidence.tails.values() for one in model.quantities]
    yield from (*on_scatter(quantities), *on_smoothness(quantities))
    if any(term.in_a_condition for term in evidence.terms):
        yield "A point is feasible only if the whole of its 95% interval meets the limit."
    if evidence.failed.any():
        yield "A crash does not count as a failure there: the outputs are taken to go on smoothly."


def _on_failures(evidence: Evidence) -> Iterator[str]:
    failures = [run.outcome for run in evidence.runs if run.outcome.failed]
    partial = sum(bool(outcome.outputs) for outcome in failures)
    if len(failures) > partial:
        yield f"{len(failures) - partial} runs failed, and no emulator was fitted to them."
    if partial:
        yield f"{partial} runs failed in some outputs. Their other outputs count."
