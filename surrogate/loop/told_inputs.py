"""Finding a told table's input columns where their headers gained or lost a unit."""

from collections.abc import Collection

import pandas as pd

from surrogate.errors import listing
from surrogate.runs.record import Run
from surrogate.space.space import RESERVED_NAMES, Space
from surrogate.tables.notes import Notes
from surrogate.tables.series import series_name
from surrogate.tables.units import stem_of, without_unit

# Rounding may put a value this far beyond the stored ones, as a share of their range.
_MARGIN = 0.05


def inputs_with_units(
    frame: pd.DataFrame, space: Space, outputs: Collection[str], stored: list[Run], notes: Notes
) -> dict[str, str]:
    """For each column such as "d [m]" that stands for a missing input, that input's name."""
    taken = {*space.names, *RESERVED_NAMES, *outputs}
    spare = [column for column in frame.columns if column not in taken]
    spare = [column for column in spare if series_name(column) == column]
    renamed: dict[str, str] = {}
    for name in (name for name in space.names if name not in frame):
        stem = without_unit(name)
        alike = [c for c in spare if stem in (c, stem_of(c)) and c not in renamed]
        if not alike:
            continue
        column = alike[0]
        same_name = without_unit(column) == name or column == stem
        # With ids the inputs are not needed, so one in another unit is no reason to refuse.
        converted = "run_id" in frame and _is_on_another_scale(frame[column], name, stored)
        if len(alike) == 1 and same_name and not converted:
            renamed[column] = name
            notes.warn(
                f"The column {column!r} is taken as the input {name!r}, with no conversion of"
                " units. If it is an output, list it in outputs."
            )
        elif "run_id" in frame:
            notes.warn(
                f"{listing(alike)} is not taken as the input {name!r}, so that input is not checked"
                f" against run_id. If it is that input, name it {name!r} and give it in the study's"
                " unit."
            )
    return renamed


def _is_on_another_scale(column: "pd.Series[float]", name: str, stored: list[Run]) -> bool:
    told = pd.to_numeric(column, errors="coerce").dropna()
    known = pd.to_numeric(pd.Series([run.point[name] for run in stored]), errors="coerce").dropna()
    if told.empty or known.empty:
        return False
    margin = _MARGIN * (known.max() - known.min())
    return not told.between(known.min() - margin, known.max() + margin).all()
