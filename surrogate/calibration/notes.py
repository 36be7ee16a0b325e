"""What a reader should know about a calibration, in plain words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from surrogate.arrays import Floats, Ints
from surrogate.calibration.answer import Answer
from surrogate.errors import listing
from surrogate.space.space import to_frame

_TRADE_OFF = 0.8  # a rank correlation
_MOST_TRADE_OFFS = 4
_LEAST_MODE = 0.02  # of the posterior
_STRAYS = 0.03  # of the draws
_NEIGHBOURS = 40
_NARROWED = 0.75  # of the prior's spread; a flat posterior reaches both bounds
_PILED_UP = 0.21  # a half-normal has 24% of its mass within half a deviation of its bound
_ROUGH = 0.3  # of the noise
_FAR_TAIL = 3.0  # a normal score
_NEAR_FAILURES = 0.1  # of the posterior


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


def on_the_budget(answer: Answer) -> Iterator[str]:
    if answer.settled:
        return
    reason = f"more runs may move the answer by {answer.drift:.2f} of its deviation, or more"
    if answer.doubtful > answer.drift:
        reason = f"{answer.doubtful:.0%} of the posterior may lie where runs fail or jump"
    if not answer.visited:
        reason = "too few runs lie in the posterior to check it"
    yield f"The budget was too small: {reason}. Raise it, and the study carries on."


def on_the_inputs(answer: Answer, samples: pd.DataFrame) -> Iterator[str]:
    prior = answer.posterior.prior
    if vague := [n for n, known in zip(prior.names, answer.identified, strict=True) if not known]:
        yield (
            f"The measurements do not identify {listing(vague)}: over half of the prior's spread"
            " is left."
        )
    for name in np.array(prior.names)[prior.labelled].tolist():
        shares = samples[name].value_counts(normalize=True).head(5)
        chances = ", ".join(f"{label!r} {share:.0%}" for label, share in shares.items())
        yield f"The chances of {name!r} are: {chances or 'none, since it is idle'}."
    yield from _trade_offs(answer)
    yield from _modes(answer)
    yield from _bounds(answer)


def _trade_offs(answer: Answer) -> Iterator[str]:
    prior = answer.posterior.prior
    ordered = np.flatnonzero(~prior.labelled)
    ranks = pd.DataFrame(answer.codes[:, prior.free[ordered]]).corr("spearman").to_numpy()
    strength = np.triu(np.nan_to_num(np.abs(ranks)), 1)
    pairs = sorted(np.argwhere(strength >= _TRADE_OFF).tolist(), key=lambda p: -strength[tuple(p)])
    texts = [
        f"{prior.names[ordered[i]]!r} and {prior.names[ordered[j]]!r} ({ranks[i, j]:+.2f})"
        for i, j in pairs[:_MOST_TRADE_OFFS]
    ]
    if texts:
        more = f", and {len(pairs) - len(texts)} more pairs" if len(pairs) > len(texts) else ""
        yield (
            f"These inputs trade off against each other, by rank correlation: {', '.join(texts)}"
            f"{more}. Use whole rows of the samples, not each input's interval alone."
        )


def _modes(answer: Answer) -> Iterator[str]:
    prior = answer.posterior.prior
    densities = answer.posterior.log_density(answer.draws)
    dense = densities >= np.quantile(densities, _STRAYS)  # one stray draw can bridge two modes
    labels = clusters(answer.draws[dense][:, ~prior.labelled])
    shares = np.bincount(labels) / len(labels)
    large = [label for label in np.argsort(-shares) if shares[label] >= _LEAST_MODE]
    if len(large) < 2:
        return
    texts = []
    for label in large[:4]:
        peak = answer.draws[dense][
            [np.argmax(np.where(labels == label, densities[dense], -np.inf))]
        ]
        point = to_frame(prior.space, prior.codes(peak))[prior.names].to_dict("records")[0]
        place = ", ".join(
            f"{n} = {v:.4g}" if isinstance(v, float) else f"{n} = {v}" for n, v in point.items()
        )
        texts.append(f"{shares[label]:.0%} near {place}")
    yield (
        f"The posterior has {len(large)} separate modes: {'; '.join(texts)}. A mean may lie between"
        " them and fit badly, so look at the samples."
    )


def clusters(draws: Floats) -> Ints:
    """The parts of the graph that joins draws which are among each other's nearest neighbours."""
    if not draws.shape[1]:
        return np.zeros(len(draws), dtype=int)
    distinct, inverse = np.unique(draws, axis=0, return_inverse=True)
    scores = np.linalg.svd(distinct - distinct.mean(axis=0), full_matrices=False)[0]
    count = min(_NEIGHBOURS, len(scores))
    nearest = KDTree(scores).query(scores, list(range(1, count + 1)))[1]
    edges = (np.repeat(np.arange(len(scores)), count), nearest.ravel())
    graph = coo_array((np.ones(nearest.size), edges), shape=(len(scores),) * 2)
    return np.asarray(
        csgraph.connected_components(graph * graph.T, directed=False)[1][inverse.ravel()]
    )


def _bounds(answer: Answer) -> Iterator[str]:
    prior = answer.posterior.prior
    means = answer.draws.mean(axis=0)
    spreads = answer.draws.std(axis=0)
    for j, name in enumerate(prior.names):
        side = "upper" if means[j] > (prior.low[j] + prior.high[j]) / 2 else "lower"
        gaps = np.abs(answer.draws[:, j] - (prior.high if side == "upper" else prior.low)[j])
        if prior.scored[j] and abs(means[j]) > _FAR_TAIL:
            yield f"{name!r} lies far in the {side} tail of its prior, which the data contradict."
        elif not (prior.scored[j] or prior.labelled[j]) and answer.narrowing[j] < _NARROWED:
            reach = max(spreads[j] / 2, prior.steps[j])
            nearest, next_to = np.histogram(gaps, [0, reach, 2 * reach])[0] / len(gaps)
            if nearest > max(_PILED_UP, next_to):
                yield f"{name!r} lies on its {side} bound. If it may lie beyond, widen its range."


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
