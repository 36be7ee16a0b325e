"""The checks that every model must pass, a third party's too."""

import json
import random
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from surrogate.arrays import Array, Floats
from surrogate.emulator.archive import read_state, write_state
from surrogate.emulator.plugin_files import dump_plugin, load_plugin
from surrogate.emulator.response import NORMAL_95
from surrogate.emulator.state import State
from surrogate.emulator.training import fit_state
from surrogate.emulator.validation import scores
from surrogate.errors import InputError, SurrogateError
from surrogate.models.ensembles import one_hot
from surrogate.models.plugin import is_plugin
from surrogate.models.registry import fitter, resolved
from surrogate.space.inputs import Choice, Integer, Real
from surrogate.space.space import Space, from_unit, label_counts, to_features

_MIXED = Space(
    Real("gain", 0.01, 100, log=True), Integer("count", 1, 6), Choice("kind", ["p", "q", "r"])
)
_PLANE = Space(Real("moving", 0, 1), Real("held", 0, 1))
_RUNS = 60
_NEW_POINTS = 200
# A plane reaches a q2 of 0.9 here, and sound intervals cover about 0.95. Both leave a wide margin.
_LEAST_Q2 = 0.5
_LEAST_COVERAGE = 0.7


def _truth(codes: Floats) -> Floats:
    gain, count, kind = codes.T
    return np.asarray(np.log10(gain) + count**2 / 12 + (kind == 1))


def _global_random_state() -> Any:
    legacy: Any = np.random.get_state(legacy=False)  # noqa: NPY002
    return random.getstate(), legacy["state"]["key"].tobytes(), legacy["state"]["pos"]


def _predictions(state: State, x: Floats) -> Floats:
    """(2, points): the mean and the deviation."""
    predicted = state.responses["y"].spread(x)
    return np.hstack([predicted.mean, predicted.deviation]).T


class _Checks:
    """Each returns what is wrong, or None. Fits are slow, so most of them share one."""

    def __init__(self, model: Any) -> None:
        self.model = model
        codes = from_unit(_MIXED, np.random.default_rng(0).random((_RUNS + _NEW_POINTS, 3)))
        self.runs = codes[:_RUNS]
        self.x = to_features(_MIXED, codes[_RUNS:])
        self.truth = _truth(codes[_RUNS:])

    def fit(self) -> State:
        return fit_state(_MIXED, self.runs, {"y": _truth(self.runs)}, self.model, seed=0)

    @cached_property
    def state(self) -> State:
        return self.fit()

    def accuracy(self) -> str | None:
        mean, deviation = _predictions(self.state, self.x)
        q2, _ = scores(self.truth, mean)
        if not q2 > _LEAST_Q2:
            return f"its q2 on a nearly linear function is {q2:.2f}"
        coverage = np.mean(np.abs(self.truth - mean) <= NORMAL_95 * deviation)
        return None if coverage > _LEAST_COVERAGE else f"its 95% intervals cover {coverage:.0%}"

    def batches(self) -> str | None:
        together = _predictions(self.state, self.x)[:, :5]
        alone = np.hstack([_predictions(self.state, point[None]) for point in self.x[:5]])
        same = np.allclose(alone, together, rtol=1e-3, atol=1e-4)
        return None if same else "a point's prediction depends on the others in the call"

    def seeds(self) -> str | None:
        before = _global_random_state()
        again = _predictions(self.fit(), self.x)
        if _global_random_state() != before:
            return "it touched the global random state"
        same = np.array_equal(again, _predictions(self.state, self.x))
        return None if same else "the same seed gave other predictions"

    def two_runs(self) -> str | None:
        return self._stays_finite(Space(Real("only", 0, 1)), np.array([[0.2], [0.9]]))

    def replicates(self) -> str | None:
        moving = np.repeat(np.linspace(0, 1, 6), 3)
        return self._stays_finite(_PLANE, np.column_stack([moving, np.full(len(moving), 0.5)]))

    def _stays_finite(self, space: Space, codes: Floats) -> str | None:
        y = codes[:, 0] + np.random.default_rng(0).normal(0, 0.1, len(codes))
        state = fit_state(space, codes, {"y": y}, self.model, seed=0)
        beyond_the_runs = np.linspace([-0.5] * len(space), 1.5, 9)
        finite = np.isfinite(_predictions(state, beyond_the_runs)).all()
        return None if finite else "a prediction is not finite"

    def saving(self) -> str | None:
        model = resolved(self.model)
        same = self._plugin_survives(model) if is_plugin(model) else self._file_survives(model)
        return None if same else "it predicts otherwise after saving and loading"

    def _file_survives(self, model: Any) -> bool:
        with TemporaryDirectory() as folder:
            write_state(self.state, path := Path(folder, "checked.emulator"))
            loaded = read_state(path, [f"{type(model).__module__}.{type(model).__name__}"])
        return np.allclose(_predictions(loaded, self.x), _predictions(self.state, self.x))

    def _plugin_survives(self, plugin: Any) -> bool:
        """With no file, so that a class can be checked before it has an entry point."""
        arrays: list[Array] = []

        def add_array(array: Array) -> int:
            arrays.append(array.copy())
            return len(arrays) - 1

        x = one_hot(self.x, label_counts(_MIXED))
        trained = deepcopy(plugin)
        trained.train(x[:_RUNS].copy(), self.truth[:_RUNS] / self.truth.std(), 0)
        stored = json.loads(json.dumps(dump_plugin(trained, add_array)))
        loaded = load_plugin(type(plugin), stored, arrays.__getitem__)
        methods = [
            name for name in ("predict", "variance") if callable(getattr(plugin, name, None))
        ]
        return all(
            np.allclose(getattr(loaded, name)(x.copy()), getattr(trained, name)(x.copy()))
            for name in methods
        )


_CHECKS = {
    "mixed inputs": _Checks.accuracy,
    "one point or many": _Checks.batches,
    "seeds": _Checks.seeds,
    "two runs": _Checks.two_runs,
    "replicates and a held input": _Checks.replicates,
    "saving": _Checks.saving,
}


def check_model(model: Any) -> list[str]:
    """Check a model's predictions, intervals, seeds and saving, and its fits to awkward runs.

    Args:
        model: a name, a scikit-learn regressor, or an object with the methods `train(x, y, seed)`
            and `predict(x)`, and perhaps `variance(x)`.

    Returns:
        The names of the checks, all of which it passed.

    Raises:
        InputError: it failed some. The message lists each, with the reason.

    Examples:
        >>> sg.check_model("chaos")[:3]
        ['mixed inputs', 'one point or many', 'seeds']
    """
    fitter(model)
    checks = _Checks(model)
    failures = {}
    for name, check in _CHECKS.items():
        try:
            failures[name] = check(checks)
        except Exception as error:
            failures[name] = str(error) if isinstance(error, SurrogateError) else repr(error)
    if lines := [f"{name}: {failure}" for name, failure in failures.items() if failure]:
        raise InputError("\n".join(["The model breaks the contract.", *lines]))
    return list(_CHECKS)
