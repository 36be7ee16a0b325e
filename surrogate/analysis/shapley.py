"""Shapley effects (Owen, 2014): shares of the variance that add up to 1 under any dependence."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from surrogate.analysis.conditional import redrawn
from surrogate.analysis.exact import DRAWS, Exact, importance, interval, separable
from surrogate.analysis.indices import ranked_sections
from surrogate.analysis.plausible import plausible_values
from surrogate.analysis.sobol import analysed, table_dependence, widened
from surrogate.analysis.variances import Decomposition
from surrogate.arrays import Floats
from surrogate.designs.feasible import latent_sample
from surrogate.display import Displayed
from surrogate.emulator.axes import is_integrable
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.response import NORMAL_95, Response
from surrogate.emulator.state import State
from surrogate.errors import DependentInputsWarning, InputError, warn
from surrogate.models.compute import one_blas_thread
from surrogate.models.products import SumOfProducts
from surrogate.models.protocol import Separable
from surrogate.space.space import to_features

_ORDERS = 256
_POINTS_AN_ORDER = 256
_POINTS_FOR_DRAWS = 16_000
_SAMPLED_DRAWS = 40
_VALUES_AN_ORDER = 40_000  # bounds the memory, however many inputs there are


@dataclass(frozen=True, repr=False, eq=False)
class Shapley(Displayed):
    """Shares of each output's variance that add up to 1, however the inputs depend on each other.

    Attributes:
        log_outputs: the outputs whose effects describe their logarithms.
        validation: the emulator's held-out scores.
    """

    _table: pd.DataFrame
    log_outputs: list[str]
    validation: pd.DataFrame

    @property
    def effects(self) -> pd.DataFrame:
        """The effects: a row for each input, and a column for each output."""
        table = self._table.pivot_table("effect", "input", "output", sort=False, dropna=False)
        return table.rename_axis(index=None, columns=None)

    def to_frame(self) -> pd.DataFrame:
        """Every effect with its 95% interval.

        Returns:
            The columns output, input, effect, low, high and method.
        """
        return self._table.copy()

    def _sections(self) -> Iterator[Any]:
        yield "Shapley effects, with 95% intervals"
        yield from ranked_sections(self._table, "effect", self.log_outputs, self.validation)


def shapley(emulator: Emulator, log_outputs: str | Iterable[str] | None = None) -> Shapley:
    """Which inputs matter, where constraints or copulas tie them together.

    Args:
        emulator: from `study.fit()`, `sg.fit` or `sg.load`.
        log_outputs: outputs to fit again as logarithms, so that the result describes those.

    Returns:
        The Shapley effects. They are exact for independent inputs and a model with exact indices,
        and otherwise sampled.
    """
    return shapley_effects(analysed(emulator, log_outputs)[0])


def shapley_effects(emulator: Emulator) -> Shapley:
    state = state_of(emulator)
    parts = []
    if state.feasible_share < 1 and not state.space.constraints:
        raise InputError(
            "This emulator's constraints were functions, which are not saved. Fit it again from its"
            " study."
        )
    if dependence := table_dependence(state):
        warn(
            f"{dependence} Give a space with their constraint or copula, or they count as"
            " independent.",
            DependentInputsWarning,
        )
    independent = state.feasible_share == 1 and not state.space.copulas
    independent &= is_integrable(state.space)
    paths = None
    for name, response in state.responses.items():
        exact = independent and all(isinstance(c.model, Separable) for c in response.components)
        with one_blas_thread():
            if not response.components:
                effect = low = high = np.full(len(state.space), np.nan)
            elif exact:
                effect, low, high = _exact(Exact(name, response, state.axes, state.seed))
            else:
                effect, low, high = _sampled(response, state, *(paths := paths or _paths(state)))
        low, high = widened(low, high, state.blind_spots[name].hidden_variance)
        numbers = {
            "effect": effect,
            "low": np.minimum(low, effect),
            "high": np.maximum(high, effect),
        }
        parts.append(
            pd.DataFrame(
                {
                    "output": name,
                    "input": state.space.names,
                    **numbers,
                    "method": "exact" if exact else "sampled",
                }
            )
        )
    logs = [name for name, response in state.responses.items() if response.log]
    return Shapley(pd.concat(parts, ignore_index=True), logs, emulator.validation)


def _exact(estimator: Exact) -> tuple[Floats, Floats, Floats]:
    def shares(by_component: list[list[SumOfProducts]]) -> Floats:
        each = [
            np.hstack([Decomposition(f, estimator.axes).shapley() for f in sums])
            for sums in by_component
        ]
        variances = np.tensordot(importance(estimator.response), np.array(each), axes=1)
        return np.asarray(variances / np.maximum(variances.sum(axis=0), 1e-300))

    effect = shares(
        [[separable(component).expansion()] for component in estimator.response.components]
    )
    low, high = interval(
        shares(estimator.draws(DRAWS // 2))[None], estimator.response, len(estimator.axes)
    )[0]
    return effect[:, 0], low, high


def _paths(state: State) -> tuple[Floats, Floats]:
    """Random orders of the inputs, and features (orders, inputs + 1, points, inputs) along each.

    Step k draws the first k inputs of the order again, given the others (Song, Nelson and Staum,
    2016).
    """
    space = state.space
    rng = np.random.default_rng(state.seed)
    count = len(space)
    points = int(np.clip(_VALUES_AN_ORDER // (count * (count + 1)), 4, _POINTS_AN_ORDER))
    orders = rng.permuted(np.tile(np.arange(count), (_ORDERS // 2, 1)), axis=1)
    orders = np.stack([orders, orders[:, ::-1]], axis=1).reshape(-1, count)  # each with its reverse
    pool = rng.permutation(latent_sample(space, _ORDERS * points, rng))
    bases = np.resize(pool, (_ORDERS, points, count))
    paths = np.repeat(bases[:, None], count + 1, axis=1)
    fresh: Any = rng.random(bases.shape)  # shared along a path, so that its steps differ little
    steps: dict[frozenset[int], list[tuple[int, int]]] = {}
    for at, order in enumerate(orders.tolist()):
        for k in range(1, count + 1):
            steps.setdefault(frozenset(order[:k]), []).append((at, k))
    for inputs, places in steps.items():
        rows, ks = np.transpose(places)
        free = np.isin(np.arange(count), list(inputs))
        moved = redrawn(
            space, bases[rows].reshape(-1, count), free, fresh[rows].reshape(-1, count), rng
        )
        paths[rows, ks] = moved.reshape(len(rows), points, count)
    return orders, to_features(space, paths.reshape(-1, count)).reshape(paths.shape)


def _gains(values: Floats, orders: Floats) -> Floats:
    """What each input adds (orders, inputs, functions), from (orders, steps, points, functions)."""
    unknown = ((values - values[:, :1]) ** 2).mean(axis=2) / 2
    return np.take_along_axis(
        np.diff(unknown, axis=1), np.argsort(orders, axis=1)[:, :, None], axis=1
    )


def _sampled(
    response: Response, state: State, orders: Floats, paths: Floats
) -> tuple[Floats, Floats, Floats]:
    rng = np.random.default_rng(state.seed)
    count = len(state.space)
    few = paths[:, :, : max(_POINTS_FOR_DRAWS // (_ORDERS * (count + 1)), 1)]
    gains = np.zeros((len(orders), count))
    drawn = np.zeros((count, _SAMPLED_DRAWS))
    for weight, component in zip(importance(response), response.components, strict=True):
        means = component.model.mean(paths.reshape(-1, count)).reshape(*paths.shape[:3], 1)
        gains += weight * _gains(means, orders)[:, :, 0]
        values = plausible_values(
            component, state.axes, few.reshape(-1, count), _SAMPLED_DRAWS, rng
        )
        drawn += weight * _gains(values.reshape(*few.shape[:3], -1), orders).mean(axis=0)
    pairs = gains.reshape(-1, 2, count).mean(axis=1)
    whole = max(pairs.sum(axis=1).mean(), 1e-300)
    effect = np.maximum(pairs.mean(axis=0), 0)
    effect /= max(effect.sum(), 1e-300)
    sampling = (
        (pairs - effect * pairs.sum(axis=1, keepdims=True)).var(axis=0, ddof=1)
        / len(pairs)
        / whole**2
    )
    margin = NORMAL_95 * np.sqrt(
        sampling + (drawn / np.maximum(drawn.sum(axis=0), 1e-300)).var(axis=1, ddof=1)
    )
    ends = np.clip(np.stack([effect - margin, effect + margin], axis=-1), 0, 1)
    low, high = interval(ends[None], response, count)[0]
    return effect, low, high
