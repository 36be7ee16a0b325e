"""Models' predictive variances in portable form: exact where they are small, and else emulated.

A process's exact variance takes a Cholesky factor, whose size and cost a point both grow with the
square of the runs. Beyond a budget, a sparse polynomial is fitted to the logarithm of the variance.
It follows the broad shape, such as the growth towards the edges, but not the dip at each run.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.emulator.axes import axes_of
from surrogate.emulator.export.pool import Pool
from surrogate.emulator.response import Response
from surrogate.emulator.state import State
from surrogate.models.autoregressive import Autoregressive
from surrogate.models.blend import Blend
from surrogate.models.chaos import Chaos, train_chaos
from surrogate.models.ensembles import SeparableNetworks
from surrogate.models.process import Process
from surrogate.models.protocol import Model, Sample
from surrogate.space.inputs import is_unordered
from surrogate.space.space import from_unit, to_features

_BYTES_A_NUMBER = 32 / 3  # in base64
# Points at which an emulated variance is learnt. It is low among the runs, so those are fewer.
_ANYWHERE = 896
_AMONG_RUNS = 128


class Bands:
    """Spends a budget of bytes on exact variances: leading components first, and small ones."""

    def __init__(self, state: State, functions: Sequence[Response], budget: int) -> None:
        self._state = state
        self._exact: set[int] = set()
        costs = [
            (rank, _BYTES_A_NUMBER * _numbers(component.model), id(component.model))
            for function in functions
            for rank, component in enumerate(function.components)
        ]
        spent = 0.0
        for _, cost, key in sorted(costs, key=lambda entry: entry[:2]):
            if spent + cost <= budget:
                spent += cost
                self._exact.add(key)

    def is_exact(self, function: Response) -> bool:
        return all(id(component.model) in self._exact for component in function.components)

    def variance(self, model: Model, pool: Pool) -> dict[str, Any]:
        if id(model) in self._exact:
            return _exact(model, pool)
        x = self._points
        logs = 2 * np.log(np.maximum(model.spread(x).deviation, 1e-150))
        polynomial = train_chaos(Sample(x, logs, axes_of(self._state.space)))
        return {
            "kind": "emulated",
            "log": pool.sum(polynomial.expansion()),
            "least": float(logs.min()),
            "most": float(logs.max()),
        }

    @cached_property
    def _points(self) -> Floats:
        """Features from all over the space, and from among the runs, which may crowd."""
        space = self._state.space
        rng = np.random.default_rng(0)
        anywhere = to_features(space, from_unit(space, rng.random((_ANYWHERE, len(space)))))
        runs = to_features(space, self._state.codes)
        picked = rng.integers(len(runs), size=_AMONG_RUNS)
        among = runs[picked]
        ordered = np.array([not is_unordered(item) for item in space])
        for row in among:  # halfway to the nearest other run, since a run itself is a dip
            distances = ((runs - row) ** 2).sum(axis=1)
            nearest = runs[np.where(distances > 0, distances, np.inf).argmin()]
            row += ordered * (nearest - row) / 2
        return np.vstack([anywhere, among])


def _numbers(model: Any) -> float:
    """How many its exact variance adds."""
    match model:
        case Process():
            return len(model.cholesky) * (len(model.cholesky) + 1) / 2 + model.low_rank.size
        case Chaos():
            return model.covariance_root.size
        case Blend():
            return sum(map(_numbers, model.members))
        case Autoregressive():
            return sum(map(_numbers, (model.below, *model.differences)))
        case SeparableNetworks():
            return 0
    return np.inf


def _exact(model: Any, pool: Pool) -> dict[str, Any]:
    """All that the model's own `spread` reads."""
    match model:
        case Process():
            return {
                "kind": "process",
                "mean": pool.sum(model.expansion()),
                "block": pool.block(model.expansion().blocks[0]),
                "slopes": pool.array(model.kernel.slopes),
                "variance": float(model.variance),
                "cholesky": pool.array(model.cholesky[np.tril_indices(len(model.cholesky))]),
                "low_rank": pool.array(model.low_rank),
                "low_rank_offset": pool.array(model.low_rank_offset),
                "nugget": float(model.nugget),
                "noise_slopes": pool.array(model.noise_slopes),
            }
        case Chaos():
            return {
                "kind": "chaos",
                "mean": pool.sum(model.expansion()),
                "block": pool.block(model.terms),
                "root": pool.array(model.covariance_root.T),
                "noise": float(model.residual_variance),
            }
        case Blend():
            return {
                "kind": "blend",
                "members": [_exact(member, pool) for member in model.members],
                "weights": model.weights.tolist(),
            }
        case Autoregressive():
            return {
                "kind": "autoregressive",
                "below": _exact(model.below, pool),
                "scale": float(model.scale),
                "differences": [_exact(difference, pool) for difference in model.differences],
                "rhos": model.rhos.tolist(),
                "sizes": model.sizes.tolist(),
                "offsets": model.offsets.tolist(),
                "weights": model.weights.tolist(),
            }
    assert isinstance(model, SeparableNetworks)
    members = [pool.sum(model.functions, k) for k in range(len(model.functions.offset))]
    return {"kind": "ensemble", "members": members, "noise": float(model.residual_variance)}
