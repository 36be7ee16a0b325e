"""An output's mean as one input moves, averaged over the others."""

import numpy as np

from surrogate.analysis.plausible import plausible_values
from surrogate.arrays import Floats
from surrogate.designs.feasible import sobol_points
from surrogate.emulator.state import State
from surrogate.models.compute import one_blas_thread
from surrogate.models.products import SumOfProducts
from surrogate.models.protocol import Axis, Separable
from surrogate.space.inputs import domain
from surrogate.space.scaling import scaled
from surrogate.space.space import conditions_of, from_unit, to_features

_DRAWS = 100
_BACKGROUND = 256


def _averaged(function: SumOfProducts, axes: tuple[Axis, ...], j: int, x: Floats) -> Floats:
    terms = function.factors(j, x)
    for k, axis in enumerate(axes):
        if k != j and function.uses(k):
            terms = terms * (axis.weights @ function.factors(k, axis.nodes))
    return terms @ function.weights + function.offset


def main_effect(state: State, output: str, j: int, codes: Floats) -> Floats:
    """(3, codes): the low end of the 95% band, the mean, and the high end.

    Logs are averaged as logs.
    """
    response = state.responses[output]
    rng = np.random.default_rng(state.seed)
    x = scaled(codes, domain(state.space.inputs[j]).scaling)
    curves = np.full((3, len(codes)), response.centre[0])
    with one_blas_thread():
        for component in response.components:
            model = component.model
            if isinstance(model, Separable) and not conditions_of(state.space):
                mean = _averaged(model.expansion(), state.axes, j, x)[:, 0]
                draws = np.hstack(
                    [
                        _averaged(f, state.axes, j, x)
                        for f in model.draws(state.axes, _DRAWS, component.scale, rng)
                    ]
                )
            else:
                others = from_unit(state.space, sobol_points(_BACKGROUND, len(state.space), rng))
                points = np.tile(others, (len(x), 1))
                points[:, j] = np.repeat(codes, _BACKGROUND)
                points = to_features(state.space, points)
                mean = model.mean(points).reshape(len(x), -1).mean(axis=1)
                draws = (
                    plausible_values(component, state.axes, points, _DRAWS, rng)
                    .reshape(len(x), -1, _DRAWS)
                    .mean(axis=1)
                )
            low, high = np.quantile(draws, [0.025, 0.975], axis=1)
            curves += response.basis[0, 0] * np.array(
                [np.minimum(low, mean), mean, np.maximum(high, mean)]
            )
    return np.exp(curves) if response.log else curves
