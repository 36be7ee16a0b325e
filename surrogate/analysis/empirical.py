"""Sobol' indices straight from a table: Algorithm 3.6 of Dunke and Nickel (2021)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from surrogate.analysis.indices import Groups, Indices
from surrogate.analysis.simulated import runs_of
from surrogate.arrays import Floats, Ints
from surrogate.emulator.fitting import Names
from surrogate.errors import InputError, warn
from surrogate.loop.front import Simulated
from surrogate.tables.sources import Table


def _cells(codes: Floats) -> Ints:
    return (
        np.unique(codes, axis=0, return_inverse=True)[1].ravel()
        if codes.shape[1]
        else np.zeros(len(codes), int)
    )


def _cell_means(cells: Ints, values: Floats) -> Floats:
    return (
        np.column_stack([np.bincount(cells, column) for column in values.T])
        / np.bincount(cells)[:, None]
    )


@dataclass(frozen=True)
class Empirical:
    """Every distinct point weighs the same, so replicates count through their mean."""

    name: str
    points: Floats
    values: Floats  # (points, steps), centred and scaled
    series: bool = False
    steps: bool = False
    method = "empirical"

    @classmethod
    def of(cls, name: str, codes: Floats, values: Floats) -> "Empirical":
        table = values.reshape(len(values), -1)
        given = np.isfinite(table).all(axis=1)
        means = _cell_means(_cells(codes[given]), table[given] - table[given][0])
        means[:, np.ptp(means, axis=0) <= 1e-13 * np.abs(table[given]).max(axis=0)] = 0
        centred = (means - means.mean(axis=0)) / (np.abs(means).max() or 1)
        return cls(name, np.unique(codes[given], axis=0), centred, values.ndim == 2)

    @property
    def full_grid(self) -> bool:
        return math.prod(len(np.unique(column)) for column in self.points.T) == len(self.points)

    @property
    def columns(self) -> list[Any]:
        return list(range(self.values.shape[1])) if self.steps else [self.name]

    def _closed(self, inputs: Sequence[int]) -> Floats:
        """The share of variance between the means of the rows that agree in these inputs."""
        cells = _cells(self.points[:, list(inputs)])
        between = (_cell_means(cells, self.values)[cells] ** 2).mean(axis=0)
        whole = (self.values**2).mean(axis=0)
        with np.errstate(invalid="ignore"):
            return np.asarray(
                between / whole if self.steps else between.sum(keepdims=True) / whole.sum()
            )

    def shares(self, groups: Groups) -> Floats:
        every = range(self.points.shape[1])
        members = groups or [[j] for j in every]
        total = [1 - self._closed([j for j in every if j not in group]) for group in members]
        return np.asarray(
            np.clip([[self._closed(group) for group in members], total], 0, 1).round(14)
        )

    def bounds(self, groups: Groups) -> Floats:
        """A full grid's indices are exact for that grid. Any other table's have no known error."""
        return np.repeat(self.shares(groups)[:, None], 2, axis=1) * (
            1 if self.full_grid else np.nan
        )

    def second(self) -> Floats:
        first = self.shares(None)[0, :, 0]
        shares = np.zeros((len(first), len(first)))
        for j, k in combinations(range(len(first)), 2):
            shares[j, k] = shares[k, j] = np.maximum(
                self._closed([j, k])[0] - first[j] - first[k], 0
            )
        return shares

    def by_step(self) -> "Empirical | None":
        return Empirical(self.name, self.points, self.values, True, True) if self.series else None


def empirical_sobol(
    table: Simulated | Table | Sequence[Table], outputs: Names = None, inputs: Names = None
) -> Indices:
    """Sobol' indices from the runs' own conditional means, with no emulator.

    Args:
        table: a study, or a DataFrame or a file, or a pair of them: inputs, then outputs.
        outputs: the columns to analyse. By default, all of a study's; for a table, as in `sg.fit`.
        inputs: the columns that are inputs. By default, all the others but for bookkeeping.

    Returns:
        The indices. They are exact on a full grid, and otherwise only rank the inputs. Their
        `notes` say what was left out of the table.

    Examples:
        >>> space = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1))
        >>> table = sg.design(space, 9, "grid").eval("y = a + 2 * b")
        >>> sg.empirical_sobol(table, "y").first["y"].round(2).to_dict()
        {'a': 0.2, 'b': 0.8}
    """
    runs = runs_of(table, outputs, inputs, None)
    estimators = tuple(
        Empirical.of(name, runs.codes, values) for name, values in runs.values.items()
    )
    if len(runs.codes) < 2:
        raise InputError("Indices need at least two runs.")
    # These indices use no ranges, so advice on giving a space does not apply.
    notes = [note for note in runs.notes if "give a space" not in note]
    if not all(estimator.full_grid for estimator in estimators):
        notes.append(
            "The table is not a full grid, so these indices only rank the inputs: they need not add"
            " up, and a total may fall below its first-order index. For scattered runs, use"
            " sg.sobol(sg.fit(table))."
        )
        warn(notes[-1])
    return Indices(runs.space.names, estimators, notes=notes, _layouts=runs.layouts)
