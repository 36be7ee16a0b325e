"""A fitted emulator, which can stand in for the simulator."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, chunks
from surrogate.display import Displayed
from surrogate.emulator.archive import read_state, write_state
from surrogate.emulator.export.python import write_module
from surrogate.emulator.response import Response
from surrogate.emulator.shortcut import Shortcut
from surrogate.emulator.state import State
from surrogate.emulator.validation import blind_spot_notes, validation_sections, validation_table
from surrogate.errors import ExtrapolationWarning, InputError, listing, name_list, warn
from surrogate.models.compute import across_cores, one_blas_thread
from surrogate.runs.checks import is_stochastic
from surrogate.runs.outputs import Prediction
from surrogate.space.encoding import Points, as_frame, encode, encode_point
from surrogate.space.inputs import Choice, domain
from surrogate.space.space import Space, to_features, to_frame
from surrogate.tables.files import FilePath, as_path
from surrogate.tables.series import as_cells

_ROWS_A_TASK = 8192


class Emulator(Displayed):
    """Predicts a simulator's outputs. Get one from `sg.fit`, `study.fit` or `sg.load`."""

    def __init__(self, state: State) -> None:
        self._state = state

    @property
    def space(self) -> Space:
        return self._state.space

    @property
    def outputs(self) -> list[str]:
        return list(self._state.responses)

    @property
    def notes(self) -> list[str]:
        """What was inferred or left out when it was fitted."""
        return list(self._state.notes)

    @property
    def validation(self) -> pd.DataFrame:
        """For each output, on held-out runs: q2, rmse, the coverage of 95% intervals, the model."""
        return self._validation.copy()

    @cached_property
    def _validation(self) -> pd.DataFrame:
        return validation_table(self._state)

    @cached_property
    def _shortcut(self) -> Shortcut | None:
        """None where any point might lie in a blind spot, and need its warning."""
        return None if any(self._state.blind_spots.values()) else Shortcut.of(self._state)

    @property
    def runs(self) -> pd.DataFrame:
        """The runs that it was fitted to."""
        observed = {name: response.observed for name, response in self._state.responses.items()}
        inputs = to_frame(self.space, self._state.codes)
        return pd.concat([inputs, self._frame(observed, inputs.index)], axis=1)

    @overload
    def predict(self, frame: Points, return_std: Literal[False] = False) -> pd.DataFrame: ...
    @overload
    def predict(
        self, frame: Points, return_std: Literal[True]
    ) -> tuple[pd.DataFrame, pd.DataFrame]: ...
    def predict(self, frame: Points, return_std: bool = False) -> Any:
        """A row for each row of `frame`, whose columns match by name.

        The deviation is that of a new run from the prediction, so it includes any noise.
        """
        table = as_frame(frame)
        index = table.index
        codes = encode(self.space, table)
        x = self._checked_features(codes)
        parts = [x[rows] for rows in chunks(len(x), 1, _ROWS_A_TASK)]

        def predicted(response: Response) -> Floats:
            work: Any = response.spread if return_std else lambda part: (response.mean(part),)
            return np.concatenate(across_cores(lambda part: work(part)[:2], parts), axis=1)

        values = {name: predicted(response) for name, response in self._state.responses.items()}
        mean = self._frame({name: both[0] for name, both in values.items()}, index)
        if not return_std:
            return mean
        deviations = {
            name: self._state.widened(name, codes, both[0], both[1])
            for name, both in values.items()
        }
        return mean, self._frame(deviations, index)

    def noise(self, frame: Points) -> pd.DataFrame:
        """The standard deviation between replicates at each row, as far as the runs can tell it."""
        x, index = self._features(frame)
        with one_blas_thread():
            return self._frame(
                {n: r.spread(x, calibrated=False)[2] for n, r in self._state.responses.items()},
                index,
            )

    def __call__(self, /, **point: Any) -> dict[str, Any]:
        x = self._shortcut.features(point) if self._shortcut else None
        if x is None:
            x = self._checked_features(encode_point(self.space, point))
        means = ((name, r.series, r.mean(x)[0]) for name, r in self._state.responses.items())
        return Prediction(
            {name: mean if series else float(mean[0]) for name, series, mean in means}
        )

    def save(self, path: FilePath) -> None:
        """Write one zip file, which `sg.load` opens."""
        write_state(self._state, as_path(path))

    def export(self, path: FilePath) -> None:
        """Write a Python module whose `predict(**inputs)` gives the mean, and needs only NumPy."""
        write_module(self._state, as_path(path))

    def _sections(self) -> Iterator[Any]:
        yield f"Emulator fitted to {len(self._state.codes)} runs of {self.space!r}"
        yield from self.notes
        yield from blind_spot_notes(self._state)
        yield from validation_sections(self._validation)

    def _check_inputs(self, space: Space) -> bool:
        """As a study's simulator: it needs exactly its own inputs, and takes no seed."""
        if set(space.names) != set(self.space.names):
            raise InputError(
                f"The emulator takes the inputs {listing(self.space.names)}, but the space has "
                f"{listing(space.names)}. Use emulator.space, or a space with the same names."
            )
        return False

    def _features(self, points: Points) -> tuple[Floats, "pd.Index[Any]"]:
        frame = as_frame(points)
        return self._checked_features(encode(self.space, frame)), frame.index

    def _checked_features(self, codes: Floats, quiet: bool = False) -> Floats:
        beyond = np.flatnonzero(self._state.outside(codes).any(axis=0))
        if len(beyond) and not quiet:
            ranges = "; ".join(self._fitted_range(j) for j in beyond.tolist())
            warn(
                f"A prediction lies outside the fitted ranges, and may be far off: {ranges}.",
                ExtrapolationWarning,
            )
        elif not quiet and (guessed := self._state.guessed(codes)):
            notes = " ".join(blind_spot_notes(self._state, guessed))
            warn(f"A prediction may be far off. {notes}", ExtrapolationWarning)
        return to_features(self.space, codes)

    def _fitted_range(self, j: int) -> str:
        item = self.space.inputs[j]
        seen = self._state.codes[:, j]
        if isinstance(item, Choice):
            labels = domain(item).values(np.unique(seen)).tolist()
            return f"{item.name!r} was fitted at {listing(labels)}"
        return f"{item.name!r} was fitted from {seen.min():g} to {seen.max():g}"

    def _frame(self, values: Mapping[str, Floats], index: "pd.Index[Any]") -> pd.DataFrame:
        responses = self._state.responses
        columns = {n: as_cells(v) if responses[n].series else v[:, 0] for n, v in values.items()}
        return pd.DataFrame(columns, index=index)


is_stochastic.register(Emulator, Emulator._check_inputs)


def state_of(emulator: Emulator) -> State:
    """Everything that it knows, which is kept out of the public class."""
    return emulator._state


def labelled_predictions(emulator: Emulator, frame: pd.DataFrame, with_std: bool) -> pd.DataFrame:
    """The table with `<output>_predicted` and `<output>_std`, which nobody will take for runs."""
    parts = emulator.predict(frame, return_std=True) if with_std else (emulator.predict(frame),)
    suffixes = list(zip(("_predicted", "_std"), parts, strict=False))
    added = pd.DataFrame(
        {name + suffix: part[name] for name in emulator.outputs for suffix, part in suffixes}
    )
    return pd.concat([frame.drop(columns=added.columns, errors="ignore"), added], axis=1)


def load(path: FilePath, trusted: Iterable[str | type] | None = None) -> Emulator:
    """Open a saved emulator. `trusted` lists any classes in it that are not scikit-learn's own."""
    given = [trusted] if isinstance(trusted, str | type | bool) else list(trusted or ())
    names = [f"{t.__module__}.{t.__name__}" if hasattr(t, "__name__") else t for t in given]
    return Emulator(read_state(as_path(path), name_list("trusted", names)))
