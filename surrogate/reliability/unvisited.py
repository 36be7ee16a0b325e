"""The chance of lying where no run has been, which no emulator can vouch for."""

import numpy as np
from scipy import special

from surrogate.analysis.tails.features import Features
from surrogate.reliability.assessment import Assessment
from surrogate.space.space import to_unit


def unvisited_chance(found: Assessment) -> float:
    """Past the farthest run towards each predicted region. With none, past any input's runs."""
    evidence = found.evidence
    normal = found.state.normal
    inputs = normal.free[normal.smooth]
    if not len(inputs):
        return 0.0
    runs = evidence.codes[np.isfinite(evidence.outcomes)]
    if not len(points := found.regions.points):
        spans = np.ptp(to_unit(normal.space, runs)[:, inputs], axis=0)
        return float(1 - np.prod(spans))
    features = Features(normal.space, inputs, True)
    medians = features(normal.codes(np.zeros((1, len(normal)))))
    ways = features(normal.codes(points)) - medians
    lengths = np.sum(ways**2, axis=1)
    farthest = ((features(runs) - medians) @ ways.T).max(axis=0)
    reached = np.divide(farthest, lengths, out=np.ones(len(ways)), where=lengths > 0).clip(0, 1)
    return min(float(special.ndtr(-reached * np.linalg.norm(points, axis=1)).sum()), 1.0)
