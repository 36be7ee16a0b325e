"""Fitting an emulator to a table of finished runs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from surrogate.emulator.emulator import Emulator
from surrogate.emulator.levels import (
    rows_by_level,
    support_notes,
    unused_level_notes,
    with_failures,
)
from surrogate.emulator.state import State
from surrogate.emulator.table_runs import Names, Runs, usable_runs
from surrogate.emulator.training import fit_state
from surrogate.emulator.validation import warn_if_ends_are_poor, warn_if_poor
from surrogate.errors import listing, name_list, warn, whole_number
from surrogate.space.space import Space
from surrogate.space.units import read_units, warn_of_stray_units
from surrogate.tables.sources import Table

__all__ = ["Names", "Runs", "finished", "fit", "usable_runs"]


def fit(
    table: Table | Sequence[Table],
    outputs: Names = None,
    inputs: Names = None,
    space: Space | None = None,
    model: Any = "auto",
    seed: int = 0,
    log_outputs: Names = None,
    *,
    units: Mapping[str, str] | None = None,
) -> Emulator:
    """Fit an emulator to finished runs. Printing it shows what was inferred or left out.

    Args:
        table: a DataFrame or a file, or a pair of them: inputs, then outputs.
        outputs: the columns to predict. By default, those of the second table, or those that are
            not inputs.
        inputs: the columns to predict from. By default, all the others but for bookkeeping.
        space: the inputs' kinds and ranges. By default they are inferred. With a `Fidelity`, the
            table has a column for the level.
        model: "auto", "gp", "chaos", "variational", "neural", "mlp", a scikit-learn regressor,
            or a plug-in model, by its name or as an object.
        seed: for the folds, and for any random part of the model.
        log_outputs: outputs to model, validate and analyse as logarithms.
        units: by column, a text such as "kg", for reports and exports.

    Returns:
        The emulator. Each output is fitted to the rows that have it.

    Examples:
        >>> table = sg.design(sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1)), 20)
        >>> emulator = sg.fit(table.assign(y=table["a"] + 2 * table["b"]), outputs="y")
        >>> round(emulator(a=0.5, b=0.25)["y"], 2)
        1.0
    """
    seed = whole_number("seed", seed, 0)
    logs = name_list("log_outputs", log_outputs)
    runs = usable_runs(table, outputs, inputs, space)
    units = read_units(runs.space, units)
    warn_of_stray_units(units, [*runs.space.names, *runs.values])
    state = fit_state(runs.space, runs.codes, runs.values, model, seed, logs, runs.layouts)
    state = replace(state, from_table=True, notes=runs.notes, units=units)
    return finished(
        with_failures(state, runs.failed), rows_by_level(runs.space, runs.codes, runs.rows)
    )


def finished(state: State, rows: Sequence[Sequence[Any]]) -> Emulator:
    """The emulator, once its user is told of anything doubtful. `rows` names each level's runs."""
    notes = [
        f"Output {name!r} contradicts the other runs in row {listing(own[i] for i in r.outliers)},"
        " which its fit leaves out."
        for level, own in zip(state.levels, rows, strict=True)
        for name, r in level.responses.items()
        if len(r.outliers)
    ]
    if notes:
        warn(
            " ".join(notes)
            + " Check those runs. If they are right, use model='gp', which keeps every run."
        )
    for note in (unused := list(unused_level_notes(state))):
        warn(note)
    emulator = Emulator(
        replace(state, notes=(*state.notes, *notes, *support_notes(state), *unused))
    )
    warn_if_poor(emulator.validation)
    warn_if_ends_are_poor(state)
    return emulator
