"""A fitted emulator, which can stand in for the simulator."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, Literal, overload

import pandas as pd

from surrogate.arrays import Floats
from surrogate.display import Displayed
from surrogate.emulator.archive import read_state, write_state
from surrogate.emulator.extrapolation import checked_features
from surrogate.emulator.levels import by_level, every_run, level_of_call
from surrogate.emulator.predictions import means, noises, spreads
from surrogate.emulator.ragged import axis_of, predicted_mean
from surrogate.emulator.shortcut import Shortcut
from surrogate.emulator.state import State
from surrogate.emulator.validation import blind_spot_notes, validation_sections, validation_table
from surrogate.errors import InputError, listing, name_list, suggestion
from surrogate.runs.checks import is_stochastic
from surrogate.runs.outputs import Prediction
from surrogate.space.encoding import Points, as_frame, encode_point
from surrogate.space.space import Space
from surrogate.tables.files import FilePath, as_path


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
        """Its inputs, but for any `Fidelity`."""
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
        return every_run(self._state)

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
            frame: a table of points, whose columns match the inputs by name. Without one for a
                `Fidelity`, the top level is predicted.
            return_std: whether to give the standard deviation of a new run from the prediction
                too, which includes any noise.

        Returns:
            A column for each output and a row for each point, with an array in each cell of a
            series, a curve or a field. A curve lies on `axis`, with NaN beyond its predicted end.
            With `return_std`, two such tables: the means and the deviations.
        """
        found = by_level(self._state, as_frame(frame), spreads if return_std else means)
        return tuple(found) if return_std else found[0]

    def noise(self, frame: Points) -> pd.DataFrame:
        """The standard deviation between replicates, as far as the runs can tell it.

        Args:
            frame: a table of points, whose columns match the inputs by name.

        Returns:
            A column for each output and a row for each point.
        """
        return by_level(self._state, as_frame(frame), noises)[0]

    def __call__(self, /, **point: Any) -> dict[str, Any]:
        """Predict one point, as a simulator would run it.

        Args:
            **point: a value for each input. That of a `Fidelity` may be left out.

        Returns:
            Each output's mean: a number, or an array as in `predict`.
        """
        state = self._state
        if state.cheaper:
            state, point = level_of_call(state, point)
        x = self._shortcut.features(point) if self._shortcut and state is self._state else None
        if x is None:
            x = checked_features(state, encode_point(self.space, point))
        responses = state.responses.items()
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
        runs = " + ".join(str(len(level.codes)) for level in self._state.levels)
        yield f"Emulator fitted to {runs} runs of {self._state.whole_space!r}"
        yield from self.notes
        yield from blind_spot_notes(self._state)
        yield from validation_sections(self._validation)

    def _check_inputs(self, space: Space) -> bool:
        """As a study's simulator: it needs exactly its own inputs, and takes no seed."""
        if set(space.names) not in (set(self.space.names), set(self._state.whole_space.names)):
            raise InputError(
                f"The emulator takes the inputs {listing(self.space.names)}, but the space has "
                f"{listing(space.names)}. Use emulator.space, or a space with the same names."
            )
        return False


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
