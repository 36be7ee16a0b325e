"""A first design for the calibrated inputs, under the experiments' own conditions."""

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.arrays import Floats, unseen
from surrogate.calibration.prior import Prior
from surrogate.errors import InputError, listing

_CANDIDATES_A_RUN = 20
_LEAST_CANDIDATES = 200


def spread_runs(prior: Prior, count: int, taken: Floats, rng: np.random.Generator) -> Floats:
    """Each is the draw from the prior that lies farthest from the runs before it.

    Few draws are offered, which keeps the runs from crowding into the corners.
    """
    points = prior.scattered(max(_CANDIDATES_A_RUN * count, _LEAST_CANDIDATES), rng)
    if not len(points):
        raise InputError(
            f"No values of {listing(prior.names)} were found that meet the constraints under the"
            " fixed inputs and every experiment's conditions."
        )
    codes = prior.codes(points, rng.integers(len(prior.conditions), size=len(points)))
    codes = codes[unseen(codes, taken)]
    inputs = np.arange(len(prior.space))
    features = prior.features(codes, inputs)
    distances = cdist(features, prior.features(taken, inputs)).min(axis=1, initial=np.inf)
    chosen = []
    for _ in range(min(count, len(codes))):
        offered = rng.permutation(np.flatnonzero(distances >= 0))[:_CANDIDATES_A_RUN]
        chosen.append(offered[np.argmax(distances[offered])])
        distances = np.minimum(distances, np.linalg.norm(features - features[chosen[-1]], axis=1))
        distances[chosen[-1]] = -1
    return codes[chosen]
