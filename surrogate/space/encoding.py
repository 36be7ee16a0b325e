"""Users' points, checked and turned into codes."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Mask
from surrogate.errors import InputError, listing, suggestion, warn
from surrogate.space.distributions import impossible
from surrogate.space.inputs import Choice, Input, Integer, Real, Uncertain, domain, is_log, step_of
from surrogate.space.space import (
    Space,
    alone,
    conditions_of,
    constraint_texts,
    feasible,
    idle,
    resting_codes,
    violations,
    with_idle_at_rest,
)

Points: TypeAlias = (
    "pd.DataFrame | pd.Series[Any] | Mapping[str, Any] | Sequence[Mapping[str, Any]]"
)

# A label such as 1/3 comes back from a printout with six digits.
_SIX_DIGITS = 5e-6
ON_A_STEP = 1e-9  # in steps: 3 * 0.1 is not quite 0.3


def as_frame(points: Points) -> pd.DataFrame:
    """A DataFrame from one point, a list of points, or a dict of columns."""
    if isinstance(points, pd.DataFrame):
        return points
    if isinstance(points, pd.Series):
        return pd.DataFrame(
            [points.to_dict()], index=None if points.name is None else [points.name]
        )
    if isinstance(points, Mapping):
        one_point = any(np.ndim(value) == 0 for value in points.values())
        try:
            return pd.DataFrame([dict(points)] if one_point else dict(points))
        except ValueError as error:
            raise InputError(f"The columns given do not make a table: {error}.") from error
    if isinstance(points, list | tuple) and all(isinstance(row, Mapping) for row in points):
        return pd.DataFrame(list(points))
    raise InputError(
        "Give points by name, as a DataFrame, a dict or a list of dicts, not"
        f" {type(points).__name__}."
    )


def encode(space: Space, frame: pd.DataFrame) -> Floats:
    """Codes (rows, inputs) for a table. Columns match by name, and others are ignored.

    So is whatever stands for an idle input, and its column may be missing if it is always idle.
    """
    codes = np.full((len(frame), len(space)), np.nan)
    if not len(frame):
        return codes
    _require_columns([item.name for item in space if not item.when], frame)
    for j, item in enumerate(space):
        if item.name in frame.columns:
            codes[:, j] = column_codes(item, frame[item.name])
    codes = with_idle_at_rest(space, codes)
    # A fault in a switch comes first, since it leaves open whether the others are idle.
    switches = [len(conditions_of(space)[i.name].names) if i.when else 0 for i in space]
    if faulty := np.flatnonzero(~np.isfinite(codes).all(axis=0)).tolist():
        j = min(faulty, key=switches.__getitem__)
        _require_columns([space.names[j]], frame)
        _refuse(space.inputs[j], frame[space.names[j]], codes[:, j])
    return codes


def _require_columns(names: list[str], frame: pd.DataFrame) -> None:
    if missing := [name for name in names if name not in frame.columns]:
        raise InputError(
            f"The table has no column for {listing(missing)}. Its columns:"
            f" {listing(frame.columns)}."
        )


def encode_point(space: Space, point: Mapping[str, Any]) -> Floats:
    """Codes (1, inputs) for keywords. An idle input may be left out."""
    if unknown := [name for name in point if name not in space.names]:
        raise InputError(f"No input is named {unknown[0]!r}. {suggestion(unknown[0], space.names)}")
    if missing := [item.name for item in space if item.name not in point and not item.when]:
        raise InputError(f"The call lacks a value for {listing(missing)}.")
    codes: Floats = np.empty((1, len(space)))
    for j, item in enumerate(space):
        value: Any = point.get(item.name)
        if np.ndim(value) > 0:
            raise InputError(f"Input {item.name!r} takes one value here. For many, use predict.")
        # Sound numbers skip pandas, which would cost the most.
        floor = 0 if is_log(item) else -1e300
        if (
            not isinstance(item, Choice)
            and isinstance(value, int | float)
            and floor < value < 1e300
        ):
            codes[0, j] = _on_steps(item, np.array([value], dtype=float))[0]
        elif value is None:
            codes[0, j] = np.nan
        else:
            codes[0, j] = column_codes(item, pd.Series([value], dtype=object))[0]
    codes = with_idle_at_rest(space, codes)
    if not np.isfinite(codes).all():
        return encode(space, pd.DataFrame([dict.fromkeys(space.names) | dict(point)], dtype=object))
    return codes


def column_codes(item: Input, column: "pd.Series[Any]") -> Floats:
    """Not finite for each cell that is blank, or is no value of this kind."""
    if isinstance(column, pd.DataFrame):
        raise InputError(f"The table has two columns named {item.name!r}. Rename one.")
    if isinstance(item, Choice):
        return _label_positions(item, column)
    dated = column.dtype.kind in "mMc"
    numbers = pd.to_numeric(column.astype(str) if dated else column, errors="coerce")
    codes = numbers.to_numpy(dtype=float, na_value=np.nan)
    return np.where(codes > 0, codes, np.nan) if is_log(item) else _on_steps(item, codes)


def _on_steps(item: Input, codes: Floats) -> Floats:
    if not (isinstance(item, Real) and item.step):
        return codes
    nearest = domain(item).nearest(codes)
    return np.where(np.isclose(codes, nearest, 1e-15, ON_A_STEP * item.step), nearest, codes)


def _refuse(item: Input, column: "pd.Series[Any]", codes: Floats) -> NoReturn:
    if isinstance(item, Choice):
        remedy = f"Choose from: {listing(item.labels)}."
    else:
        remedy = f"It must be a {'number above 0' if is_log(item) else 'finite number'}."
    row = int(np.isfinite(codes).argmin())
    value = column.iloc[[row]].tolist()[0]
    active = f", where {item.when!r} makes it active" if item.when else ""
    raise InputError(
        f"Input {item.name!r} is {value!r} in row {column.index[row]}{active}. {remedy}"
    )


def _label_positions(item: Choice, column: "pd.Series[Any]") -> Floats:
    rows, distinct = pd.factorize(column.astype(object), use_na_sentinel=False)
    exact: dict[object, int] = {label: position for position, label in enumerate(item.labels)}
    positions = [exact[value] if value in exact else _respelt(item, value) for value in distinct]
    return np.array(positions, dtype=float)[rows]


def _respelt(item: Choice, value: object) -> float:
    """A file does not keep the type of a label: 2, 2.0 and "2" all mean the same one."""
    spelling = _spelling(value)
    alike = [label for label in item.labels if _spelling(label) == spelling]
    if not alike and isinstance(spelling, float):
        alike = [
            label
            for label in item.labels
            if isinstance(label, float) and math.isclose(label, spelling, rel_tol=_SIX_DIGITS)
        ]
    if len(alike) > 1:
        written = [label for label in alike if str(label) == str(value).strip()]
        if written and not isinstance(value, str):
            warn(
                f"Input {item.name!r} is the number {value!r}, which could be any of the labels"
                f" {listing(alike)}. It was taken as {written[0]!r}. Give that column as text."
            )
        alike = written[:1]
    return item.labels.index(alike[0]) if alike else np.nan


def _spelling(value: object) -> str | float:
    text = unicodedata.normalize("NFC", str(value).strip())
    if text.lower() in ("true", "false"):
        return text.lower()
    try:
        return float(text) if math.isfinite(float(text)) else text
    except ValueError:
        return text


def bounds_of(item: Real | Integer | Uncertain) -> tuple[float, float]:
    low, high = (
        item.distribution.support() if isinstance(item, Uncertain) else (item.low, item.high)
    )
    return float(low), float(high)


def is_whole(item: Input) -> bool:
    return isinstance(item, Integer) or (isinstance(item, Uncertain) and domain(item).is_whole)


def outside_range(item: Input, codes: Floats) -> Mask:
    if isinstance(item, Choice):
        return np.zeros(len(codes), dtype=bool)
    low, high = bounds_of(item)
    return np.asarray((codes < low) | (codes > high))


def inside(space: Space, codes: Floats) -> Mask:
    """Which rows the simulator could be asked for: within every range, grid and constraint."""
    codes = with_idle_at_rest(space, codes)
    allowed = np.asarray(np.isfinite(codes).all(axis=1))
    for item, column in zip(space, codes.T, strict=True):
        allowed &= ~outside_range(item, column)
        allowed &= domain(item).nearest(column) == column
        if isinstance(item, Uncertain):
            allowed &= ~impossible(item.distribution, column)
    allowed[allowed] = feasible(space, codes[allowed])
    return allowed


def require_whole(space: Space, codes: Floats, rows: Sequence[object]) -> None:
    for item, column in zip(space, codes.T, strict=True):
        if is_whole(item) and np.any(column % 1):
            row = np.flatnonzero(column % 1)[0]
            raise InputError(
                f"Input {item.name!r} is {column[row]:g} in row {rows[row]}. It must be a whole"
                " number."
            )
        if (between := domain(item).nearest(column) != column).any():
            row = int(between.argmax())
            raise InputError(
                f"Input {item.name!r} is {float(column[row])!r} in row {rows[row]}, between two of"
                f" its steps of {step_of(item):g}. The nearest is"
                f" {domain(item).nearest(column)[row]:.12g}."
            )
        if isinstance(item, Uncertain) and (never := impossible(item.distribution, column)).any():
            row = int(never.argmax())
            raise InputError(
                f"Input {item.name!r} is {float(column[row])!r} in row {rows[row]}, which its"
                " distribution never takes. Correct the row."
            )


def require_inside(space: Space, codes: Floats, rows: Sequence[object]) -> None:
    """Refuse points that the simulator must never see. `rows` are their names, for the message."""
    require_whole(space, codes, rows)
    for item, column in zip(space, codes.T, strict=True):
        if (outside := outside_range(item, column)).any():
            row = int(outside.argmax())
            raise InputError(
                f"Input {item.name!r} is {float(column[row])!r} in row {rows[row]}, which "
                f"{item!r} does not allow. Correct the row, or widen the space."
            )
    if len(breaches := np.argwhere(violations(space, codes))):
        row, broken = breaches[0]
        raise InputError(
            f"Row {rows[row]} breaks the constraint {constraint_texts(space)[broken]!r}. "
            "Correct or remove the row."
        )


def fixed_codes(space: Space, fixed: Mapping[str, Any] | None) -> dict[int, float]:
    """The codes of some inputs' values, by position."""
    if not isinstance(fixed, Mapping | None):
        raise InputError(f"fixed is a dict of inputs and their values, not {fixed!r}.")
    given = dict(fixed or {})
    blank = [name for name, value in given.items() if space[name].when and pd.isna(value) is True]
    codes = {}
    for name in (name for name in given if name not in blank):
        own = alone(space[name])
        require_inside(own, code := encode_point(own, {name: given[name]}), ["'fixed'"])
        codes[space.names.index(name)] = float(code[0, 0])
    point = resting_codes(space).copy()
    point[list(codes)] = list(codes.values())
    resting = dict(zip(space.names, idle(space, point[None])[0], strict=True))
    for name, condition in conditions_of(space).items():
        if name in given and resting[name] and given.keys() >= set(condition.names):
            codes[space.names.index(name)] = float(resting_codes(space)[space.names.index(name)])
        elif name in blank:
            raise InputError(
                f"fixed leaves {name!r} blank, but it is active where {condition.text!r}. Give it a"
                " value, or fix that condition's inputs so that it is idle."
            )
    return codes
