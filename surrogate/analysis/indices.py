"""Sobol' indices as tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.display import Displayed
from surrogate.errors import InputError, listing, name_list, suggestion
from surrogate.models.compute import across_cores, one_blas_thread
from surrogate.tables.layouts import Layout

# The inputs of each row, by position. None is each input by itself.
Groups: TypeAlias = Sequence[Sequence[int]] | None


class Estimator(Protocol):
    """The indices of one output, or of every step of one series."""

    @property
    def columns(self) -> Sequence[Any]: ...

    @property
    def method(self) -> str: ...

    def shares(self, groups: Groups) -> Floats:
        """(2, rows, columns): first-order and total."""

    def bounds(self, groups: Groups) -> Floats:
        """(2, 2, rows, columns): the low and the high end of the shares' 95% intervals."""

    def second(self) -> Floats:
        """(inputs, inputs)"""

    def by_step(self) -> "Estimator | None": ...


def as_shares(first: Floats, total: Floats, variance: Floats) -> Floats:
    """(2, ...) in [0, 1] and in order, whatever rounding or sampling did. NaN with no variance."""
    with np.errstate(all="ignore"):
        first, total = (
            np.clip(np.where(variance > 0, part / variance, np.nan), 0, 1)
            for part in (first, total)
        )
    return np.array([first, np.maximum(first, total)])


def ranked_sections(
    table: pd.DataFrame, by: str, logs: list[str], validation: pd.DataFrame | None
) -> Iterator[Any]:
    """Each output's rows, largest first, under a heading that says how far to trust them."""
    for output, rows in table.groupby("output", sort=False):
        remarks = [rows["method"].iloc[0]]
        if output in logs:
            remarks.append("log scale")
        if validation is not None:
            remarks.append(f"q2 = {validation['q2'][output]:.3f}")
        yield f"\n{output} ({', '.join(remarks)})"
        shown = rows.drop(columns=["output", "method", "scale"], errors="ignore")
        yield shown.sort_values(by, ascending=False, kind="stable").round(3)


@dataclass(frozen=True, eq=False, repr=False)
class Indices(Displayed):
    """Shares of each output's variance. Intervals are worked out when they are first asked for.

    Attributes:
        log_outputs: the outputs whose indices describe their logarithms.
        notes: anything that limits what the indices mean.
        validation: the emulator's held-out scores, or None if there are none for these indices.
    """

    _inputs: tuple[str, ...]
    _estimators: tuple[Estimator, ...]
    log_outputs: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    validation: pd.DataFrame | None = None
    _groups: Mapping[str, Sequence[int]] | None = None
    _layouts: Mapping[str, Layout] = field(default_factory=dict)
    _steps: dict[str, "Indices"] = field(default_factory=dict, init=False)

    @property
    def first(self) -> pd.DataFrame:
        """The share that each input explains by itself: a row an input, a column an output."""
        return self._table(self._shares[0])

    @property
    def total(self) -> pd.DataFrame:
        """The share that involves each input, its interactions included."""
        return self._table(self._shares[1])

    def second(self, output: str | None = None) -> pd.DataFrame:
        """The share of each interaction of exactly two inputs.

        Args:
            output: which one. It may be left out if there is only one.

        Returns:
            A row and a column for each input. It is symmetric, with a zero diagonal.
        """
        with one_blas_thread():
            values = self._estimator(output).second()
        return pd.DataFrame(values, index=list(self._inputs), columns=list(self._inputs))

    def group(self, groups: Mapping[str, Sequence[str]] | Sequence[str]) -> "Indices":
        """The indices of groups of inputs.

        Args:
            groups: the inputs of each group, by the group's name; or one list of inputs.

        Returns:
            Indices with a row for each group. A group's first-order index includes the interactions
            among its members.
        """
        if not isinstance(groups, Mapping):
            groups = {" + ".join(name_list("group", groups)): groups}
        members = {label: name_list("group", names) for label, names in groups.items()}
        if not members or not all(members.values()):
            raise InputError("A group needs at least one input.")
        named = [name for names in members.values() for name in names]
        if unknown := [name for name in named if name not in self._inputs]:
            raise InputError(
                f"No input is named {unknown[0]!r}. {suggestion(unknown[0], self._inputs)}"
            )
        return replace(
            self, _groups={k: list(map(self._inputs.index, v)) for k, v in members.items()}
        )

    def by_step(self, output: str | None = None) -> "Indices":
        """The indices of a series, step by step.

        Args:
            output: which one. It may be left out if there is only one.

        Returns:
            Indices with a column for each step, by its position. A field counts row by row.
        """
        (name,) = self._estimator(output).columns
        if name not in self._steps:
            steps = self._estimator(name).by_step()
            if steps is None:
                raise InputError(f"Output {name!r} is not a series, so it has no steps.")
            logs = [name] if name in self.log_outputs else []
            self._steps[name] = replace(
                self, _estimators=(steps,), log_outputs=logs, validation=None
            )
        return self._steps[name]

    def map(self, input: str, output: str | None = None, *, total: bool = True) -> Floats:
        """Where in a field, or along a curve, one input matters.

        Args:
            input: the input, or the group.
            output: which one. It may be left out if there is only one.
            total: whether to give total indices, or first-order ones.

        Returns:
            The index of each of its values, in its shape. NaN where it never varies.
        """
        steps = self.by_step(output)
        if input not in self._rows:
            raise InputError(f"No input is named {input!r}. {suggestion(input, self._rows)}")
        shares = steps._shares[int(total), self._rows.index(input)].copy()
        layout = self._layouts.get(self._estimator(output).columns[0], Layout(shares.shape))
        shaped: Floats = layout.cell(shares)
        return shaped

    def to_frame(self) -> pd.DataFrame:
        """Every index with its 95% interval.

        Returns:
            A row for each output and input, with S1, ST, the `_low` and `_high` end of each, and
            method. If any output is a logarithm, there is also the column scale.
        """
        labels = [
            (c, name, e.method) for e in self._estimators for c in e.columns for name in self._rows
        ]
        outputs, inputs, methods = map(list, zip(*labels, strict=True))
        columns: dict[str, Any] = {"output": outputs, "input": inputs}
        for kind, shares, (low, high) in zip(("S1", "ST"), self._shares, self._bounds, strict=True):
            ends = {"": shares, "_low": np.minimum(low, shares), "_high": np.maximum(high, shares)}
            columns |= {kind + suffix: values.T.ravel() for suffix, values in ends.items()}
        columns["method"] = methods
        if self.log_outputs:
            linear = [isinstance(name, str) and name not in self.log_outputs for name in outputs]
            columns["scale"] = np.where(linear, "linear", "log")
        return pd.DataFrame(columns)

    def _sections(self) -> Iterator[Any]:
        yield "Sobol' indices, with 95% intervals"
        yield from ranked_sections(self.to_frame(), "ST", self.log_outputs, self.validation)
        yield from self.notes

    @property
    def _rows(self) -> list[str]:
        return list(self._groups or self._inputs)

    @property
    def _members(self) -> Groups:
        return None if self._groups is None else list(self._groups.values())

    @cached_property
    def _shares(self) -> Floats:
        return np.concatenate(
            across_cores(lambda e: e.shares(self._members), self._estimators), axis=-1
        )

    @cached_property
    def _bounds(self) -> Floats:
        return np.concatenate(
            across_cores(lambda e: e.bounds(self._members), self._estimators), axis=-1
        )

    def _table(self, values: Floats) -> pd.DataFrame:
        columns = pd.Index([c for estimator in self._estimators for c in estimator.columns])
        return pd.DataFrame(values, index=pd.Index(self._rows), columns=columns, copy=True)

    def _estimator(self, output: str | None) -> Estimator:
        whole = {e.columns[0]: e for e in self._estimators if isinstance(e.columns[0], str)}
        if output is None and len(whole) == 1:
            return next(iter(whole.values()))
        if output is None:
            raise InputError(f"Say which output: {listing(whole)}.")
        if output not in whole:
            raise InputError(f"No output is named {output!r}. {suggestion(output, whole)}")
        return whole[output]


def array_layouts(indices: Indices) -> dict[str, Layout]:
    """Those of the outputs that have a map."""
    return {name: layout for name, layout in indices._layouts.items() if layout.shape}
