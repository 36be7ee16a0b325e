"""What a posterior says of its inputs: which are known, trade off, or lie apart or on a bound."""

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
_FAR_TAIL = 3.0  # a normal score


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
