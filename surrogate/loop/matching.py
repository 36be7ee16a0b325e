"""Finding each told row's run: by its id, else by its inputs, else a new one."""

from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Ints, Mask
from surrogate.errors import InputError
from surrogate.loop.told_rows import Report
from surrogate.runs.record import Run, next_replicates, point_key
from surrogate.runs.table import codes_of
from surrogate.space.encoding import encode
from surrogate.space.inputs import Input
from surrogate.space.rounding import admitted, input_errors, input_scales
from surrogate.space.space import Space, conditions_of, to_points
from surrogate.tables.notes import Notes, numbered

# As shares of an input's range. A run that was handed out may come back this far off, for
# whatever reason. Any run may come back rounded, but not beyond recognition.
_SAME_INPUT = 1e-3
_MOST_ROUNDING = 0.051
_AWAITED_ROUNDING = 0.0051  # two decimals
_SAME_FLOAT = 1e-13
# Inputs that round to those of a stored run by a smaller chance than this are that run's.
_COINCIDENCE = 0.01
# Or else, if most rows of a table of at least so many repeat stored runs, the table is a copy.
_ROWS_OF_A_COPY = 3
_PROGRESS = {"pending": 0, "failed": 1, "timeout": 1, "ok": 2}


class Matcher:
    """`stored` are the runs that have codes. Inside this class a run goes by its place there."""

    def __init__(
        self, space: Space, stored: list[Run], frame: pd.DataFrame, next_id: int, notes: Notes
    ) -> None:
        self._space = space
        self._stored = stored
        self._frame = frame
        self._notes = notes
        given = [item for item in space if "run_id" not in frame or _is_given(space, item, frame)]
        self._names = [item.name for item in given]
        self._codes: Floats = np.empty((len(frame), 0))
        self._errors: Floats = self._codes
        self._scales: Floats = self._codes
        self._known: Floats = np.empty((len(stored), 0))
        if given:
            part = Space(*given)
            self._codes = encode(part, frame)
            self._known = codes_of(part, stored)
            self._scales = input_scales(part, self._codes)
            self._errors = input_errors(part, self._codes)
        self._rounding = np.minimum(self._errors, _MOST_ROUNDING * self._scales)
        self._slack = np.maximum(self._rounding, _SAME_INPUT * self._scales * (self._errors > 0))
        self._elsewhere = np.array([run.elsewhere for run in stored], dtype=bool)
        self._progress = np.array([_PROGRESS[run.outcome.status] for run in stored])
        self._places = {run.id: place for place, run in enumerate(stored)}
        self._replicates = next_replicates(stored)
        self._next_id = next_id

    def runs(self, reports: list[Report]) -> list[Run | None]:
        """None for a row that has no result, and is about no stored run."""
        waiting = [report.outcome.status == "pending" for report in reports]
        runs = {at: self._by_id(at, number) for at, number in self._ids(waiting).items()}
        rest = sorted(set(range(len(reports))) - runs.keys(), key=lambda at: (waiting[at], at))
        if len(self._names) == len(self._space):
            runs |= self._by_inputs(rest, reports, [self._places[r.id] for r in runs.values()])
        elif rest and not waiting[rest[0]]:
            raise InputError(
                f"Row {reports[rest[0]].row} has no run_id, and the table lacks some inputs."
            )
        return [runs.get(at) for at in range(len(reports))]

    def _by_inputs(
        self, rows: list[int], reports: list[Report], taken: list[int]
    ) -> dict[int, Run]:
        near = self._neighbours(rows)
        free = np.ones(len(self._stored), dtype=bool)
        free[taken] = False
        # Rows that repeat a run claim it first, so that the order of replicates does not matter.
        repeats = {}
        for at in rows:
            for number in near[at][free[near[at]]]:
                if reports[at].repeats(self._stored[number].outcome):
                    repeats[at] = number
                    free[number] = False
                    break
        copied = len(repeats) >= _ROWS_OF_A_COPY and 2 * len(repeats) > len(rows)
        runs = {}
        for at, number in repeats.items():
            if copied or self._is_sure(at, number):
                runs[at] = self._stored[number]
            else:
                free[number] = True
        # A withdrawn run is not told anew by a row that repeats it, and no other row is about it.
        free &= np.array([run.withdrawn is None for run in self._stored], dtype=bool)
        twins = []
        for at in (at for at in rows if at not in runs):
            run = self._open_run(at, near[at], free, reports[at], copied)
            if run is not None:
                runs[at] = run
                free[self._places[run.id]] = False
            elif reports[at].outcome.status != "pending":
                nearest = self._stored[near[at][0]] if len(near[at]) else None
                replicate = nearest is not None and self._is_at(at, near[at][0])
                if nearest and not replicate and (at in repeats or self._is_unlikely(at)):
                    twins.append(reports[at].row)
                runs[at] = self._new_run(at, nearest if replicate else None)
        if twins:
            self._notes.warn(
                f"The inputs in {numbered('row', twins)} are those of stored runs, but for"
                " rounding. They are imported as new runs. To mean a stored run, give its run_id."
            )
        return runs

    def _ids(self, waiting: list[bool]) -> dict[int, Any]:
        if "run_id" not in self._frame:
            return {}
        ids = {at: n for at, n in enumerate(self._frame["run_id"].tolist()) if not pd.isna(n)}
        own = {at for at, n in ids.items() if self._is_id(n) and not self._moved(at, int(n)).any()}
        if self._elsewhere.any() or len(self._names) < len(self._space):
            return {at: number for at, number in ids.items() if at in own or not waiting[at]}
        # A study that handed out no ids may be told its own table, or that of another study.
        return ids if len({ids[at] for at in own}) == len(ids) else {}

    def _is_id(self, number: Any) -> bool:
        return type(number) in (int, float) and number in self._places

    def _moved(self, at: int, number: int) -> Any:
        return np.abs(self._codes[at] - self._known[self._places[number]]) > self._slack[at]

    def _by_id(self, at: int, number: Any) -> Run:
        row = self._frame.index[at]
        if not self._is_id(number):
            raise InputError(
                f"Row {row} has the run_id {number!r}, which this study never gave to a run at"
                " these inputs. To import runs, drop that column."
            )
        run = self._stored[self._places[number]]
        if (moved := self._moved(at, run.id)).any():
            name = self._names[moved.argmax()]
            raise InputError(
                f"Row {row} gives run {run.id} with {name!r} = {self._frame[name].tolist()[at]!r},"
                f" but that run has {run.point[name]!r}. Correct the row or, to import it as a new"
                " run, drop its run_id."
            )
        return run

    def _neighbours(self, rows: list[int]) -> dict[int, Ints]:
        """For each row, the stored runs that its inputs could stand for, the nearest first."""
        if not rows:
            return {}
        key = int(np.argmax([len(np.unique(column)) for column in self._known.T]))
        order = np.argsort(self._known[:, key], kind="stable")
        ranked = self._known[order, key]
        near = {}
        for at in rows:
            centre = self._codes[at, key]
            reach = self._slack[at, key]
            ids = order[
                ranked.searchsorted(centre - reach) : ranked.searchsorted(centre + reach, "right")
            ]
            allowed = np.where(self._elsewhere[ids, None], self._slack[at], self._rounding[at])
            ids = ids[(np.abs(self._known[ids] - self._codes[at]) <= allowed).all(axis=1)]
            near[at] = ids[np.argsort(self._distances(at, ids), kind="stable")]
        return near

    def _distances(self, at: int, ids: Ints | list[int]) -> Floats:
        gaps = np.abs(self._known[ids] - self._codes[at]) / self._scales[at]
        return np.asarray(gaps.max(axis=1))

    def _is_at(self, at: int, number: int) -> bool:
        """Whether the row is at this run's point, whatever its results."""
        allowed = _SAME_INPUT if self._elsewhere[number] else _SAME_FLOAT
        return bool(self._distances(at, [number])[0] <= allowed)

    def _is_unlikely(self, at: int) -> bool:
        """Whether a new run would hardly round to a stored one's inputs by chance."""
        shares = (2 * self._rounding[at] / self._scales[at])[self._errors[at] > 0]
        return bool(len(self._stored) * np.prod(shares) < _COINCIDENCE)

    def _is_sure(self, at: int, number: int) -> bool:
        awaited = self._elsewhere[number] and self._stored[number].outcome.status == "pending"
        fine = awaited and np.all(self._errors[at] <= _AWAITED_ROUNDING * self._scales[at])
        return bool(fine) or self._is_at(at, number) or self._is_unlikely(at)

    def _open_run(
        self, at: int, near: Ints, free: Mask, report: Report, copied: bool
    ) -> Run | None:
        """The run that a row is about without repeating it. One with no result comes first."""
        exact = near[self._distances(at, near) <= _SAME_FLOAT]
        ids = exact if len(exact) else near
        ids = ids[free[ids]]
        for number in ids[np.argsort(self._progress[ids], kind="stable")]:
            run: Run = self._stored[number]
            known = run.outcome
            lost = set() if report.numbers or not report.outcome.failed else set(report.asked)
            # Rounded inputs with another result are more likely another run.
            fits = not report.differing(known) and not known.outputs.keys() & lost
            if self._is_at(at, number) or (fits and (copied or self._is_sure(at, number))):
                return run
        return None

    def _new_run(self, at: int, sibling: Run | None) -> Run:
        if sibling is None:
            row = self._frame.index[at]
            code = admitted(self._space, self._codes[at], self._errors[at], self._scales[at], row)
            (point,) = to_points(self._space, code[None])
        else:
            point = sibling.point
        seed: Any = self._frame["run_seed"].iloc[at] if "run_seed" in self._frame else None
        valid = isinstance(seed, int | float | np.integer) and abs(float(seed)) < 2**63
        key = point_key(point)
        run = Run(
            self._next_id, point, self._replicates[key], int(seed) if valid else None, "given"
        )
        self._replicates[key] += 1
        self._next_id += 1
        return run


def _is_given(space: Space, item: Input, frame: pd.DataFrame) -> bool:
    """A conditional input means nothing without the inputs that switch it."""
    switches = conditions_of(space)[item.name].names if item.when else ()
    return all(name in frame for name in (item.name, *switches))
