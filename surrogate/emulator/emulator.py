"""A fitted emulator, which can stand in for the simulator."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, chunks
from surrogate.display import Displayed
from surrogate.emulator.archive import read_state, write_state
from surrogate.emulator.extrapolation import checked_features
from surrogate.emulator.ragged import axis_of, predicted_mean, predicted_spread
from surrogate.emulator.shortcut import Shortcut
from surrogate.emulator.state import State
from surrogate.emulator.validation import blind_spot_notes, validation_sections, validation_table
from surrogate.errors import InputError, listing, name_list, suggestion
from surrogate.models.compute import across_cores, one_blas_thread
from surrogate.runs.checks import is_stochastic
from surrogate.runs.outputs import Prediction
from surrogate.space.encoding import Points, as_frame, encode, encode_point
from surrogate.space.space import Space, to_frame
from surrogate.tables.files import FilePath, as_path
from surrogate.tables.series import as_cells

_ROWS_A_TASK = 8192


class Emulator(Displayed):
    """Predicts a simulator's outputs. Get one from `sg.fit`, `study.fit` or `sg.load`.

    Examples:
        >>> study = sg.Study(lambda x: 2 * x, sg.Space(sg.Real("x", 0, 1)))
        >>> runs = study.explore(10)
        >>> emulator = study.fit()
        >>> round(emulator(x=0.25)["y"], 2)
        0.5
    """

    def __init__(self, state: State) -> None:
        self._state = state

    @property
    def space(self) -> Space:
        """Its inputs."""
        return self._state.space

    @property
    def outputs(self) -> list[str]:
        """The names of its outputs."""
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
        observed = {
            name: as_cells(r.layout.cells(r.observed)) if r.series else r.observed[:, 0]
            for name, r in self._state.responses.items()
        }
        inputs = to_frame(self.space, self._state.codes)
        return pd.concat([inputs, pd.DataFrame(observed, index=inputs.index)], axis=1)

    def axis(self, output: str) -> Floats:
        """Where the predicted values of a curve lie.

        Args:
            output: the curve's name.

        Returns:
            The runs' own axis if they share one, and otherwise one that spans them all. For a
            series with no axis, the positions 0, 1, 2...
        """
        if output not in self.outputs:
            raise InputError(f"No output is named {output!r}. {suggestion(output, self.outputs)}")
        response = self._state.responses[output]
        if len(response.layout.shape) != 1:
            kind = "a field" if response.series else "a number"
            raise InputError(f"Output {output!r} is {kind}, so it has no axis.")
        return axis_of(response).copy()

    @overload
    def predict(self, frame: Points, return_std: Literal[False] = False) -> pd.DataFrame: ...
    @overload
    def predict(
        self, frame: Points, return_std: Literal[True]
    ) -> tuple[pd.DataFrame, pd.DataFrame]: ...
    def predict(self, frame: Points, return_std: bool = False) -> Any:
        """Predict the outputs at many points. It warns of any outside the fitted ranges.

        Args:
            frame: a table of points, whose columns match the inputs by name.
            return_std: whether to give the standard deviation of a new run from the prediction
                too, which includes any noise.

        Returns:
            A column for each output and a row for each point, with an array in each cell of a
            series, a curve or a field. A curve lies on `axis`, with NaN beyond its predicted end.
            With `return_std`, two such tables: the means and the deviations.
        """
        table = as_frame(frame)
        codes = encode(self.space, table)
        x = checked_features(self._state, codes)
        parts = [x[rows] for rows in chunks(len(x), 1, _ROWS_A_TASK)]
        means: dict[str, Floats] = {}
        deviations: dict[str, Floats] = {}
        for name, response in self._state.responses.items():
            if return_std:
                spreads = across_cores(partial(predicted_spread, response), parts)
                means[name] = np.vstack([spread.mean for spread in spreads])
                deviation = np.vstack([spread.deviation for spread in spreads])
                deviations[name] = self._state.widened(name, codes, means[name], deviation)
            else:
                means[name] = np.vstack(across_cores(partial(predicted_mean, response), parts))
        mean = self._frame(means, table.index)
        return (mean, self._frame(deviations, table.index)) if return_std else mean

    def noise(self, frame: Points) -> pd.DataFrame:
        """The standard deviation between replicates, as far as the runs can tell it.

        Args:
            frame: a table of points, whose columns match the inputs by name.

        Returns:
            A column for each output and a row for each point.
        """
        table = as_frame(frame)
        x = checked_features(self._state, encode(self.space, table))
        with one_blas_thread():
            noise = {
                name: predicted_spread(response, x, calibrated=False).noise
                for name, response in self._state.responses.items()
            }
        return self._frame(noise, table.index)

    def __call__(self, /, **point: Any) -> dict[str, Any]:
        """Predict one point, as a simulator would run it.

        Args:
            **point: a value for each input.

        Returns:
            Each output's mean: a number, or an array as in `predict`.
        """
        x = self._shortcut.features(point) if self._shortcut else None
        if x is None:
            x = checked_features(self._state, encode_point(self.space, point))
        responses = self._state.responses.items()
        return Prediction({name: r.layout.cell(predicted_mean(r, x)[0]) for name, r in responses})

    def save(self, path: FilePath) -> None:
        """Write one zip file, which `sg.load` opens.

        Args:
            path: the file. An older one is replaced only once the new one is whole.
        """
        write_state(self._state, as_path(path))

    def export(self, path: FilePath) -> None:
        """Write its mean as code that runs without this library.

        Args:
            path: the file, whose suffix says what to write. "beam.c" gives C99 and the header
                "beam.h", and "beam.fmu" an FMI 2.0 co-simulation unit. Any other gives a Python
                module with `predict(**inputs)`, which needs only NumPy.
        """
        from surrogate.emulator.export.writing import write_export

        write_export(self._state, as_path(path))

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

    def _frame(self, values: Mapping[str, Floats], index: "pd.Index[Any]") -> pd.DataFrame:
        columns: dict[str, Any] = {}
        for name, rows in values.items():
            layout = self._state.responses[name].layout
            columns[name] = as_cells(list(map(layout.cell, rows))) if layout.shape else rows[:, 0]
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
    """Open a saved emulator. The file is never changed.

    Args:
        path: a file that `Emulator.save` wrote.
        trusted: any classes in its scikit-learn regressor that are not scikit-learn's own, or their
            full names. Opening the file runs their code.

    Returns:
        The emulator, which predicts as it did when it was saved.
    """
    given = [trusted] if isinstance(trusted, str | type | bool) else list(trusted or ())
    names = [f"{t.__module__}.{t.__name__}" if hasattr(t, "__name__") else t for t in given]
    return Emulator(read_state(as_path(path), name_list("trusted", names)))
