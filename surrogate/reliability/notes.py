"""What a reader should know about a chance, in plain sentences."""

from collections.abc import Iterator

import numpy as np

from surrogate.analysis.tails.cautions import on_smoothness
from surrogate.analysis.tails.estimate import LEAST_CHANCE, Chance
from surrogate.errors import listing
from surrogate.reliability.assessment import Assessment
from surrogate.space.inputs import Uncertain


def on_the_budget(found: Assessment, chance: Chance, settled: bool, spent: bool) -> Iterator[str]:
    if settled:
        return
    tolerance = found.evidence.question.tolerance
    if not found.failure_seen:
        reason = "further runs may find a failure, or lower the bound"
    elif chance.error > tolerance:
        reason = (
            f"the interval, {chance.low:.2g} to {chance.high:.2g}, is not within {tolerance:.0%}"
        )
    else:
        reason = "the last checks were not all made, so the interval may be too narrow"
    if spent:
        yield f"The budget was too small: {reason}. Call again with a larger one."
    else:
        yield f"More runs are needed: {reason}. Run the study again, or ask for more."


def on_crashes(found: Assessment, chance: Chance | None) -> Iterator[str]:
    if chance is None:
        return
    crashed = np.flatnonzero(found.evidence.crashed)
    first = found.evidence.runs[crashed[0]]
    yield (
        f"{len(crashed)} runs crashed, and the chance takes the outputs to go on smoothly there. If"
        f" a crash counts as a failure, it is {chance.probability:.2g} ({chance.low:.2g} to"
        f" {chance.high:.2g}). The first, run {first.id}: {first.outcome.error}"
    )


def on_the_answer(found: Assessment, chance: Chance) -> Iterator[str]:
    if not found.failure_seen:
        least = ", which is the least that is reported" if chance.high <= LEAST_CHANCE else ""
        yield f"The event held in no run, so the chance is an upper bound{least}."
        if chance.high > (guess := found.sharp.chance).as_bound().high:
            shown = "under " * (guess.probability < LEAST_CHANCE)
            yield (
                "The bound counts all that lies beyond the runs. The emulators extrapolate to a"
                f" chance of {shown}{max(guess.probability, LEAST_CHANCE):.2g}, which is unchecked."
            )
    elif chance.high <= LEAST_CHANCE:
        yield f"Only extreme runs failed. {LEAST_CHANCE:g} is an upper bound, the least reported."
    elif chance.low > 0.5:
        yield "The event holds more often than not. It should describe failure, and not safety."
    if len(found.design_codes) > 1:
        yield f"There are {len(found.design_codes)} failure regions."
    if missing := int((found.confirming < 0).sum()):
        yield f"No run stands for {missing} likeliest point(s): one with no run_id is a prediction."


def on_the_model(found: Assessment) -> Iterator[str]:
    evidence = found.evidence
    normal = evidence.question.normal
    plain = [name for name in normal.names if not isinstance(normal.space[name], Uncertain)]
    if 0 < len(plain) < len(normal):
        yield f"{listing(plain)} varied evenly over the range too. To hold a design, use fixed."
    yield from on_smoothness(found.state.quantities)
    if evidence.noisy:
        yield (
            "The simulator is stochastic. The chance is that of a single run, with its scatter"
            " taken to be normal."
        )
    if any(run.outcome.source == "emulator" for run in evidence.runs):
        yield "An emulator stood in for the simulator, and its own error is not in the interval."
