"""Taking in results from elsewhere. A table is accepted whole, or refused whole."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.errors import InputError, listing
from surrogate.runs.record import Outcome, Outputs, Run, point_key
from surrogate.runs.table import codes_of, output_names
from surrogate.space.encoding import Points, as_frame, encode, require_inside
from surrogate.space.inputs import Choice
from surrogate.space.space import RESERVED_NAMES, Space, to_points, to_unit
from surrogate.study.runner import Runner
from surrogate.tables.files import FilePath
from surrogate.tables.numerals import is_number, marks_failure
from surrogate.tables.reading import read_cells
from surrogate.tables.series import is_series, step_columns
from surrogate.tables.sources import load_table, names_its_rows, output_values

# Spreadsheets and printouts round. Inputs this close, on the unit scale, are the same input.
_SAME_INPUT = 1e-3
_SAME_OUTPUT = 1e-9


def tell(
    runner: Runner, results: "Points | FilePath", outputs: list[str], reading: dict[str, Any]
) -> list[Run]:
    space, stored = runner.space, runner.store.runs()
    from_file = isinstance(results, str | os.PathLike)
    if isinstance(results, str | os.PathLike):
        frame = read_cells(
            results,
            ["run_id", *space.names, *outputs, *output_names(stored)],
            keep_nan=True,
            **reading,
        )
    else:
        frame = as_frame(results)
        by_id = frame.index.name == "run_id" and "run_id" not in frame
        frame = load_table(frame.assign(run_id=frame.index) if by_id else frame)
    spellings = [
        n
        for n in frame.columns
        if re.fullmatch(r"run[ _-]?id", n, re.IGNORECASE) and n not in space.names
    ]
    frame = (
        frame.rename(columns=dict.fromkeys(spellings[:1], "run_id"))
        if "run_id" not in frame
        else frame
    )
    outcomes = _outcomes(
        frame, outputs or _output_columns(frame, space, output_names(stored)), space, from_file
    )
    matcher = _Matcher(runner, stored, frame)
    told: dict[int, Run] = {}
    try:
        for position, outcome in enumerate(outcomes):
            if outcome is not None:
                run = matcher.run_of(position)
                told[run.id] = _settled(
                    told.get(run.id, run), outcome, frame.index[position], run.id in told
                )
    except InputError as error:
        raise InputError(f"{error} Nothing has been stored.") from error
    _check_alike(list(told.values()), stored)
    runner.store.save(sorted(told.values(), key=lambda run: run.id))
    return list(told.values())


def _output_columns(frame: pd.DataFrame, space: Space, known: list[str]) -> list[str]:
    names = []
    for column in (c for c in frame if c not in (*space.names, *RESERVED_NAMES)):
        name, cells = str(column), frame[column]
        numeric = is_series(cells) or any(
            is_number(cell) or isinstance(cell, bool) for cell in cells.dropna().tolist()
        )
        failures = cells.notna().any() and all(marks_failure(c) for c in cells.dropna().tolist())
        if name in known or (
            (numeric or failures or cells.isna().all()) and not names_its_rows(cells)
        ):
            names.append(name if name in known else re.sub(r"\[\d+\]$", "", name))
    # An empty column beside filled ones is a spare, unless the study knows it as an output.
    filled = [n for n in names if n in known or n not in frame or frame[n].notna().any()]
    if not names and "run_status" not in frame:
        raise InputError(
            f"The table has no output. Add a column for each; it has {listing(frame.columns)}."
        )
    return list(dict.fromkeys(filled or names))


def _outcomes(
    frame: pd.DataFrame, names: list[str], space: Space, blank_waits: bool
) -> list[Outcome | None]:
    """None for a row that has no result yet."""
    if taken := [name for name in names if name in (*space.names, *RESERVED_NAMES)]:
        raise InputError(
            f"{listing(taken)} cannot be an output: it is already a column of the runs."
        )
    values = {name: output_values(frame, name) for name in names}
    columns = [
        c
        for name in names
        for c in ([name] if name in frame else step_columns(name, frame.columns))
    ]
    blank, outcomes = frame[columns].isna().all(axis=1).to_numpy(), list[Outcome | None]()
    extras = frame.reindex(columns=["run_status", "run_error", "run_seconds", "run_source"])
    for row, (status, error, seconds, source) in enumerate(extras.itertuples(index=False)):
        status = status.strip().lower() if isinstance(status, str) else ""
        if status not in ("", "ok", "failed", "timeout", "pending"):
            raise InputError(
                f"Row {frame.index[row]} has the run_status {status!r}. Use ok, failed, timeout or"
                " pending."
            )
        lacking = [name for name, column in values.items() if not np.isfinite(column[row]).all()]
        base = Outcome(
            "ok", seconds=float(seconds) if is_number(seconds) and seconds >= 0 else None
        )
        base = replace(base, source="emulator" if source == "emulator" else "imported")
        if blank[row] and (status == "pending" or (not status and blank_waits)):
            outcomes.append(None)
        elif lacking or not names or status in ("failed", "timeout"):
            reason = (
                error
                if isinstance(error, str) and error
                else f"Reported with no value for {listing(lacking) or 'any output'}."
            )
            outcomes.append(
                replace(base, status="timeout" if status == "timeout" else "failed", error=reason)
            )
        else:
            outcomes.append(
                replace(
                    base, outputs={name: column[row].tolist() for name, column in values.items()}
                )
            )
    return outcomes


@dataclass
class _Matcher:
    """Finds each row's run: by its id, else by its inputs, else a new one."""

    runner: Runner
    stored: list[Run]
    frame: pd.DataFrame
    seen: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        space = self.runner.space
        self._next_id = len(self.stored)
        self._handed_out = [run for run in self.stored if run.elsewhere]
        self._handed_out_unit = to_unit(space, codes_of(space, self._handed_out))
        self._by_key = {(point_key(run.point), run.replicate): run for run in self.stored}
        ids = self.frame["run_id"].tolist() if "run_id" in self.frame else [None] * len(self.frame)
        complete = all(name in self.frame for name in space.names)
        # Ids mean nothing to a study that never handed any out: they are another study's.
        self._ids: list[Any] = ids if self._handed_out or not complete else [None] * len(ids)
        given = [item for item in space if item.name in self.frame or "run_id" not in self.frame]
        self._given = Space(*given) if given else None
        self._codes = encode(self._given, self.frame) if self._given else np.empty((len(ids), 0))

    def run_of(self, position: int) -> Run:
        number, row = self._ids[position], self.frame.index[position]
        if pd.isna(number):
            if self._codes.shape[1] < len(self.runner.space):
                raise InputError(f"Row {row} has no run_id, and the table lacks some inputs.")
            return self._by_inputs(self._codes[[position]], position)
        if (
            not is_number(number)
            or isinstance(number, str)
            or number not in range(len(self.stored))
        ):
            raise InputError(
                f"Row {row} has the run_id {number!r}, which this study never gave. To import runs,"
                " drop that column."
            )
        run = self.stored[int(number)]
        if self._given is not None:
            theirs, ours = self._codes[[position]], codes_of(self._given, [run])
            for j in np.flatnonzero(~_alike(self._given, theirs, to_unit(self._given, ours))[0])[
                :1
            ]:
                name = self._given.names[j]
                raise InputError(
                    f"Row {row} gives run {run.id} with {name!r} ="
                    f" {self.frame[name].tolist()[position]!r}, but that run has"
                    f" {run.point[name]!r}. Correct the row or, to import it as a new run, drop its"
                    " run_id."
                )
        return run

    def _by_inputs(self, codes: Floats, position: int) -> Run:
        space = self.runner.space
        (point,) = to_points(space, codes)
        whole = np.array_equal(codes_of(space, [Run(0, point, 0, None, "given")]), codes)
        if self._handed_out and not (whole and (point_key(point), 0) in self._by_key):
            near = np.flatnonzero(_alike(space, codes, self._handed_out_unit).all(axis=1))
            if len(near):
                distances = np.abs(self._handed_out_unit[near] - to_unit(space, codes)).max(axis=1)
                point = self._handed_out[near[distances.argmin()]].point
                codes = codes_of(space, [Run(0, point, 0, None, "given")])
        require_inside(space, codes, [self.frame.index[position]])
        key = point_key(point)
        replicate, self.seen[key] = self.seen[key], self.seen[key] + 1
        if (key, replicate) not in self._by_key:
            seed = self.frame["run_seed"].iloc[position] if "run_seed" in self.frame else None
            known = (
                int(seed)
                if isinstance(seed, int | float | np.integer) and abs(float(seed)) < 2**63
                else None
            )
            self._by_key[key, replicate] = Run(self._next_id, point, replicate, known, "given")
            self._next_id += 1
        return self._by_key[key, replicate]


def _alike(space: Space, codes: Floats, unit: Floats) -> Any:
    allowed = [0 if isinstance(item, Choice) or item.levels else _SAME_INPUT for item in space]
    return np.abs(to_unit(space, codes) - unit) <= allowed


def _same(left: Outputs, right: Outputs) -> bool:
    return all(
        np.shape(left[name]) == np.shape(right[name])
        and np.allclose(left[name], right[name], _SAME_OUTPUT, 0)
        for name in left
        if name in right
    )


def _settled(run: Run, outcome: Outcome, row: object, told_twice: bool) -> Run:
    """A result may fill a pending run, replace a failure or add outputs, but not change one."""
    known = run.outcome
    if known.status != "ok" and not (told_twice and outcome.status == "ok"):
        return run if known.failed and outcome.failed else replace(run, outcome=outcome)
    if known.status != outcome.status or not _same(known.outputs, outcome.outputs):
        raise InputError(
            f"Row {row} conflicts with run {run.id}: it gives"
            f" {outcome.outputs or 'a failure'!r:.300}, but"
            f" {'an earlier row' if told_twice else 'the study'} has"
            f" {known.outputs or 'a failure'!r:.300}. Correct or remove the row."
        )
    return replace(
        run,
        outcome=replace(
            known,
            outputs=known.outputs
            | {n: v for n, v in outcome.outputs.items() if n not in known.outputs},
        ),
    )


def _check_alike(told: list[Run], stored: list[Run]) -> None:
    """A table that shares no output with the study most likely misspells them."""
    known, new = output_names(stored), output_names(told)
    if known and new and not set(known) & set(new):
        raise InputError(
            f"The table's outputs are {listing(new)}, but the study's are {listing(known)}. Nothing"
            " has been stored."
        )
