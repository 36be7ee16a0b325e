"""The principal components of an output with many steps, worked out a block of steps at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Ints, chunks

_LEAST_SIZE = 1e-7  # of a component beside the first: its square is lost in the Gram matrix


@dataclass(frozen=True)
class Reduction:
    """The given `rows` of a matrix (runs, steps), as coordinates along orthonormal directions.

    No copy of the matrix is ever made, nor are the directions held: they are sums of its rows.
    """

    observed: Floats
    rows: Ints
    log: bool

    @cached_property
    def centre(self) -> Floats:
        return np.concatenate([b[0] + (b - b[0]).mean(axis=0) for _, b in self._blocks()])

    @cached_property
    def unit(self) -> float:
        """The largest offset from the centre. Squares of the user's units may overflow."""
        return max(float(np.abs(block).max()) for block in self._offsets()) or 1.0

    @cached_property
    def coordinates(self) -> Floats:
        """(runs, components), in `unit`s, with the largest component first."""
        blocks = (block / self.unit for block in self._offsets())
        if len(self.rows) > len(self.centre):
            left, sizes, _ = np.linalg.svd(np.hstack(list(blocks)), full_matrices=False)
        else:
            squares, left = np.linalg.eigh(sum(block @ block.T for block in blocks))
            left = left[:, ::-1]
            sizes = np.sqrt(np.maximum(squares[::-1], 0))
        signs = np.sign(left[np.abs(left).argmax(axis=0), np.arange(len(sizes))])
        return np.asarray((left * signs * sizes)[:, sizes > _LEAST_SIZE * sizes[0]])

    def expanded(self, coordinates: Floats, steps: Ints | None = None) -> Floats:
        """(points, steps): the offsets from the centre that have these coordinates."""
        return np.hstack(list(self._expansions(coordinates, steps)))

    def deviation(self, coordinates: Floats) -> Floats:
        """(steps,): the root mean square of those offsets."""
        squares = [((b / self.unit) ** 2).mean(axis=0) for b in self._expansions(coordinates)]
        return np.asarray(self.unit * np.sqrt(np.concatenate(squares)))

    def _expansions(self, coordinates: Floats, steps: Ints | None = None) -> Iterator[Floats]:
        weights = coordinates / (self.coordinates**2).sum(axis=0)
        for block in self._offsets(steps):
            yield np.linalg.multi_dot([weights, self.coordinates.T, block])

    def _blocks(self, steps: Ints | None = None) -> Iterator[tuple[slice | Ints, Floats]]:
        parts = chunks(self.observed.shape[1], len(self.rows)) if steps is None else [steps]
        for part in parts:
            block = self.observed[:, part][self.rows]
            yield part, np.log(block) if self.log else block

    def _offsets(self, steps: Ints | None = None) -> Iterator[Floats]:
        for part, block in self._blocks(steps):
            centre = self.centre[part]
            moving = np.ptp(block, axis=0) > 4 * np.finfo(float).eps * np.abs(centre)
            yield (block - centre) * moving
