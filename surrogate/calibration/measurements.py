"""Measurements, and what a run says of each.

An *experiment* is one set of conditions. A *column* is one number that every run gives: a lone
output, or a place in a series. A measurement is of one column in one experiment.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.errors import InputError
from surrogate.runs.record import Run
from surrogate.runs.values import Curve, Value, as_array


@dataclass(frozen=True)
class Measured:
    """One output's measurements, without the gaps.

    Attributes:
        name: the output's.
        values: (measurements,), as they were given.
        places: each one's flat position in `shape`.
        experiments: each one's experiment.
        shape: that of the output as it was measured, gaps included.
        axis: where each place lies on a curve, if that is known.
        repeatable: whether they are rows of a table, which may all measure one number.
        noise: each one's standard deviation, or None if that is to be estimated.
        logged: whether logarithms are compared.
        discrepancy: the size of the model's own error: 0 for none, or None to estimate it.
    """

    name: str
    values: Floats
    places: Ints
    experiments: Ints
    shape: tuple[int, ...]
    axis: Floats | None = None
    repeatable: bool = False
    noise: Floats | None = None
    logged: bool = False
    discrepancy: float | None = 0.0

    @cached_property
    def columns(self) -> Ints:
        """The places that some experiment measured."""
        return np.unique(self.places)

    @property
    def positions(self) -> Floats:
        """Where each measurement lies along the output."""
        return self.places.astype(float) if self.axis is None else self.axis[self.places]

    def compared(self, values: Floats) -> Floats:
        """On the scale on which the noise is normal. NaN where a logarithm is undefined."""
        return np.log(np.where(values > 0, values, np.nan)) if self.logged else values

    def restored(self, values: Floats) -> Floats:
        return np.exp(values) if self.logged else values

    def read(self, value: Value) -> Floats:
        """A run's numbers in `columns`. A curve keeps its last value beyond its end."""
        if isinstance(value, Curve) and self.axis is not None:
            return np.interp(self.axis[self.columns], value.axis, value.values)
        array = as_array(value)
        if array.size == 1 and (self.repeatable or np.prod(self.shape) == 1):
            return np.full(len(self.columns), array.item())
        if array.shape != self.shape:
            raise InputError(self._mismatch(array.shape, isinstance(value, Curve)))
        return array.ravel()[self.columns]

    def require_readable(self, values: Sequence[Value]) -> None:
        """Raise unless some run's value has the measurements' shape."""
        for value in values[1:]:
            with suppress(InputError):
                self.read(value)
                return
        self.read(values[0])

    def beyond(self, value: Value) -> int:
        """How many of its columns lie outside a run's curve."""
        if not isinstance(value, Curve) or self.axis is None:
            return 0
        wanted = self.axis[self.columns]
        slack = 1e-9 * (value.axis[-1] - value.axis[0])
        return int(np.sum((wanted < value.axis[0] - slack) | (wanted > value.axis[-1] + slack)))

    def _mismatch(self, shape: tuple[int, ...], is_curve: bool) -> str:
        if not shape:
            remedy = "Give repeated measurements of one number as the rows of a table."
        elif is_curve:
            remedy = "Give them their axis: as a Series' index, or as a table's column with axis=."
        elif self.axis is not None:
            remedy = "To have it interpolated, return it as a pandas Series indexed by its axis."
        else:
            remedy = "Give one for each, with NaN for a gap."
        return (
            f"Output {self.name!r} is {_described(shape)}, but its measurements are"
            f" {_described(self.shape)}. {remedy}"
        )


def _described(shape: tuple[int, ...]) -> str:
    if np.prod(shape) == 1:
        return "one number"
    return f"{' by '.join(map(str, shape))} values"


@dataclass(frozen=True)
class Measurements:
    """`conditions` is (experiments, len(held)): the codes of the inputs that are not calibrated."""

    outputs: tuple[Measured, ...]
    held: Ints
    conditions: Floats
    axis_name: str | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def names(self) -> list[str]:
        return [output.name for output in self.outputs]

    @property
    def exact_model(self) -> bool:
        """Whether no output is allowed a discrepancy."""
        return all(output.discrepancy == 0 for output in self.outputs)

    @cached_property
    def values(self) -> Floats:
        """All of them, end to end, on the scale on which they are compared."""
        return np.concatenate([output.compared(output.values) for output in self.outputs])

    @cached_property
    def experiments(self) -> Ints:
        return np.concatenate([output.experiments for output in self.outputs])

    @cached_property
    def columns(self) -> Ints:
        """Each measurement's position in what `read` gives."""
        starts = np.cumsum([0, *(len(output.columns) for output in self.outputs)])
        return np.concatenate(
            [
                start + np.searchsorted(output.columns, output.places)
                for start, output in zip(starts, self.outputs, strict=False)
            ]
        )

    @cached_property
    def parts(self) -> list[tuple[Measured, Ints]]:
        """Each output, with the positions of its measurements in `values`."""
        ends = np.cumsum([len(output.values) for output in self.outputs])
        return list(zip(self.outputs, np.split(np.arange(ends[-1]), ends[:-1]), strict=True))

    def read(self, run: Run) -> Floats:
        """Every column of a run that has all the outputs."""
        found = run.outcome.outputs
        return np.concatenate([out.compared(out.read(found[out.name])) for out in self.outputs])
