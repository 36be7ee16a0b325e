"""Forward selection of a sparse polynomial's terms, from a pool that grows around those chosen."""

import numpy as np

from surrogate.arrays import Floats, Ints, Mask

_MOST_TERMS = 300
_MOST_POOL_CELLS = 12_000_000
_PATIENCE = 12  # terms in a row that may add no evidence
_TERMS_A_RUN = 0.7  # at most, so that some runs are left to judge them
_RUNNERS_UP = 60


class _Pool:
    """Candidate terms, with the part of each that the chosen terms do not already span."""

    def __init__(self, table: Floats, highest: Ints, labelled: Mask, capacity: int) -> None:
        inputs, _, runs = table.shape
        self.table = table
        self.highest = highest
        self.labelled = labelled
        self.size = 0
        self.degrees = np.zeros((capacity, inputs), dtype=np.int16)
        self.columns = np.empty((capacity, runs))
        self.novelty, self.floor, self.complexity = np.empty((3, capacity))
        self.overlap = np.empty(capacity)  # with the residual
        self._seen = {bytes(self.degrees[0])}

    def add_neighbours(self, term: Ints, reach: int, chosen: Floats, residual: Floats) -> None:
        """Add the terms that differ from `term` in one input, by up to `reach` degrees."""
        steps = np.arange(self.table.shape[1])
        near = (np.abs(steps - term[:, None]) <= reach) | self.labelled[:, None]
        inputs, degrees = np.nonzero(near & (steps <= self.highest[:, None]))
        terms = np.tile(term, (len(inputs), 1))
        terms[np.arange(len(inputs)), inputs] = degrees
        keys = terms.view(f"V{terms.strides[0]}").ravel().tolist()
        fresh = [i for i, key in enumerate(keys) if key not in self._seen]
        fresh = fresh[: len(self.columns) - self.size]
        self._seen.update(keys)
        inputs = inputs[fresh]
        terms = terms[fresh]
        new = slice(self.size, self.size + len(fresh))
        columns = self.columns[new]
        columns[:] = self.table[inputs, degrees[fresh]]
        for j in term.nonzero()[0]:
            first, last = inputs.searchsorted([j, j + 1])  # these have their own degree of j
            columns[:first] *= self.table[j, term[j]]
            columns[last:] *= self.table[j, term[j]]
        squares = np.einsum("ij,ij->i", columns, columns)
        self.degrees[new] = terms
        self.overlap[new] = columns @ residual
        self.floor[new] = 1e-4 * squares
        self.novelty[new] = squares - ((columns @ chosen.T) ** 2).sum(axis=1)
        self.complexity[new] = np.where(self.labelled, terms > 0, terms).sum(axis=1)
        self.size = new.stop


def select_terms(table: Floats, highest: Ints, labelled: Mask, y: Floats) -> tuple[Ints, Ints]:
    """The degrees (terms, inputs) of the chosen terms, constant first, and of the runners-up."""
    runs = len(y)
    inputs = len(table)
    most = min(int(_TERMS_A_RUN * runs), _MOST_TERMS)
    capacity = min(int(highest.sum()) + most * 4 * (inputs + 4), _MOST_POOL_CELLS // runs) + inputs
    pool = _Pool(table, highest, labelled, capacity)
    directions = np.empty((most + 1, runs))
    directions[0] = runs**-0.5
    residual = y - y.mean()
    constant = np.zeros(inputs, dtype=np.int16)
    for reach in (1, 6):
        pool.add_neighbours(constant, reach, directions[:1], residual)
    picks: list[int] = []
    evidence = 0.0
    best = 0.0
    kept = 0
    gains = np.zeros(0)
    while (
        len(picks) < most and len(picks) - kept < _PATIENCE and residual @ residual > 1e-18 * runs
    ):
        live = slice(pool.size)
        spanned = directions[: len(picks) + 1]
        usable = pool.novelty[live] > pool.floor[live]
        if not usable.any():
            break
        gains = usable * pool.overlap[live] ** 2 / np.maximum(pool.novelty[live], 1e-30)
        # The likelihood that a term adds, less a prior that prefers low degrees.
        spare = runs - len(spanned)
        worth = -spare * np.log(np.maximum(1 - gains / (residual @ residual), 1e-12))
        pick = int(np.argmax(np.where(usable, worth - pool.complexity[live], -np.inf)))
        direction = pool.columns[pick]
        for _ in range(2):
            direction = direction - (spanned @ direction) @ spanned
        picks.append(pick)
        direction = directions[len(picks)] = direction / np.linalg.norm(direction)
        explained = residual @ direction
        residual = residual - explained * direction
        along = pool.columns[live] @ direction
        pool.novelty[live] -= along**2
        pool.overlap[live] -= explained * along
        # The best of many useless terms gains about 2 log(their number) by chance alone.
        evidence += worth[pick] - 1.8 * np.log(1 + usable.sum())
        if evidence > best:
            best = evidence
            kept = len(picks)
        pool.add_neighbours(pool.degrees[pick], 2, directions[: len(picks) + 1], residual)
    others = dict.fromkeys([*picks[kept:], *np.argsort(-gains, kind="stable").tolist()])
    runners_up = [pick for pick in others if pick not in picks[:kept]][:_RUNNERS_UP]
    return np.vstack([constant, pool.degrees[picks[:kept]]]), pool.degrees[runners_up]
