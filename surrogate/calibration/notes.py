"""What a reader should know about a calibration, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from surrogate.calibration.answer import Answer
from surrogate.errors import listing

_ROUGH = 0.3  # of the noise
_NEAR_FAILURES = 0.1  # of the posterior
_OUTLYING = 5.0  # times the other residuals
_LEAST_OTHERS = 5


def on_the_fit(answer: Answer) -> Iterator[str]:
    test = answer.test
    if test.passed:
        return
    reasons = []
    if not test.small:
        reasons.append(f"its residuals are {test.excess:.2g} times the noise")
    if test.missed:
        reasons.append(f"the residuals of {listing(test.missed)} are mostly a pattern, not noise")
    if len(answer.evidence.failed) and answer.doubtful > _NEAR_FAILURES:
        reasons[-1] += ", and a better fit may lie where the runs fail"
    subject = "The model cannot explain" if answer.settled else "No inputs found so far explain"
    yield (
        f"{subject} the measurements: at the best fit, {' and '.join(reasons)}. So the intervals"
        " cannot be trusted. Check the noise, the inputs' ranges and the model, or allow for its"
        " own error with discrepancy=True."
    )


def on_an_outlier(bands: pd.DataFrame) -> Iterator[str]:
    """One measurement that misses by more than all the others together, and by far."""
    sizes = bands["residual"].abs().to_numpy()
    worst = int(sizes.argmax())
    others = np.delete(sizes, worst)
    if len(others) < _LEAST_OTHERS or sizes[worst] < 2:
        return
    if sizes[worst] ** 2 > max(others @ others, _OUTLYING**2 * np.mean(others**2)):
        row = bands.iloc[worst]
        place = "" if pd.isna(row["at"]) else f" at {row['at']:g}"
        yield (
            f"One measurement causes most of the misfit: {row['measured']:g} for {row['output']!r}"
            f"{place}. Check it, as it may pull the whole answer."
        )


def on_the_budget(answer: Answer) -> Iterator[str]:
    if answer.settled:
        return
    reason = f"more runs may move the answer by {answer.drift:.2f} of its deviation, or more"
    if answer.doubtful > answer.drift:
        reason = f"{answer.doubtful:.0%} of the posterior may lie where runs fail or jump"
    if not answer.visited:
        reason = "too few runs lie in the posterior to check it"
    yield f"The budget was too small: {reason}. Raise it, and the study carries on."


def on_the_runs(answer: Answer) -> Iterator[str]:
    evidence = answer.evidence
    posterior = answer.posterior
    if evidence.unfit:
        first = next(iter(evidence.unfit))
        yield (
            f"Run {listing(evidence.unfit)} cannot be compared with the measurements, and"
            f" counted as failed. Run {first}: {evidence.unfit[first]}"
        )
    if jumped := [evidence.runs[row].id for row in posterior.cliffs]:
        yield (
            f"An output jumps near the posterior: run {listing(jumped)} fit far worse than their"
            " neighbours. The posterior is cut off there, as closely as the runs can tell."
        )
    share = posterior.barriers.risky(posterior.assess(answer.draws).x).mean()
    if share >= _NEAR_FAILURES and len(evidence.failed):
        yield (
            f"{share:.0%} of the posterior lies nearer to a failed run than to any other. Regions"
            " where runs keep failing are left out of it, as closely as the runs can tell."
        )
    for output in evidence.measurements.outputs:
        runs = [evidence.runs[row] for row in answer.best_rows]
        if count := max(output.beyond(run.outcome.outputs[output.name]) for run in runs):
            yield (
                f"{count} measured places of {output.name!r} lie beyond the ends of the best run's"
                " curve, and were compared with its value at that end. Check the axis' units."
            )
    if (experiments := len(evidence.prior.conditions)) > len(answer.best_rows):
        yield (
            f"The best inputs were run in {len(answer.best_rows)} of the {experiments} experiments."
            " The emulator judges their fit in the others."
        )
    if evidence.noisy:
        yield (
            "The simulator is stochastic, so the measurements are taken as one of its outcomes,"
            " and its scatter is added to their noise."
        )
    elif posterior.roughness_in_noise > _ROUGH:
        yield (
            f"The outputs scatter from run to run by about {posterior.roughness_in_noise:.1f} times"
            " the noise, in a way that the inputs do not explain. If the simulator is stochastic,"
            " pass noisy=True."
        )
    check = answer.check
    scatter = ", of which the simulator's scatter is a part" if evidence.noisy else ""
    error = f"{check.error:.0%}" if check.error >= 0.01 else "under 1%"
    surprised = check.surprise > 1.5 and check.error > 0.05
    widened = " That is more than it claimed, so its error was widened in the posterior."
    yield (
        f"Fitted without run {listing(sorted(check.runs))}, the emulator missed their outputs by"
        f" {error} of the noise{scatter}.{widened if surprised else ''}"
    )


def on_the_noise(answer: Answer, noise: dict[str, float]) -> Iterator[str]:
    outputs = answer.evidence.measurements.outputs
    if estimated := [
        f"{noise[one.name]:.3g} for {one.name!r}" for one in outputs if one.noise is None
    ]:
        yield (
            f"The noise was estimated: {', '.join(estimated)}. If the measurements are known to be"
            " better than that, the model does not explain them."
        )
    if answer.test.passed and answer.test.patterned:
        yield (
            f"Neighbouring residuals of {listing(answer.test.patterned)} are alike, so the model"
            " misses something and the intervals may be too narrow. discrepancy=True allows for it."
        )
    if sizes := answer.posterior.noise.discrepancies:
        texts = ", ".join(f"{size:.3g} for {name!r}" for name, size in sizes.items())
        yield f"The model's own error is taken to be about {texts}."
