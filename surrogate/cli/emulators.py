"""Commands on tables and saved emulators."""

from pathlib import Path
from typing import Annotated

import typer

import surrogate as sg
from surrogate.cli import options
from surrogate.cli.console import echo, reporting

Tables = Annotated[
    list[Path], typer.Argument(help="A table of runs, or one of inputs and one of outputs.")
]


def _fitted(
    tables: list[Path],
    outputs: list[str] | None,
    inputs: list[str] | None,
    reading: tuple[str | None, str | None, str | None],
    model: str,
    seed: int,
    log: list[str] | None,
) -> "sg.Emulator":
    from surrogate.emulator.inference import declared_columns
    from surrogate.tables.reading import Reading, read_file

    how = Reading(*reading, inputs or (), declared_columns(None, outputs or ()))
    frames = [read_file(path, how) for path in tables]
    return sg.fit(frames, outputs, inputs, model=model, seed=seed, log_outputs=log)


def fit(
    tables: Tables,
    outputs: options.Outputs = None,
    inputs: options.Inputs = None,
    out: Annotated[Path | None, typer.Option("--out", "-o", help="Save the emulator here.")] = None,
    export: Annotated[
        Path | None,
        typer.Option(help="Write its mean as C (FILE.c), an FMU (FILE.fmu) or else Python."),
    ] = None,
    model: options.Model = "auto",
    log: options.LogOutputs = None,
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
) -> None:
    """Fit an emulator to finished runs, and show its inputs and its validation."""
    with reporting():
        for target in (out, export):
            options.refuse_overwriting(target, *tables)
        if out is not None and export is not None and out.resolve() == export.resolve():
            raise sg.InputError(f"--out and --export both name {out}. Give each its own file.")
        emulator = _fitted(tables, outputs, inputs, (encoding, decimal, sheet), model, seed, log)
        echo(emulator)
        if out is not None:
            emulator.save(out)
        if export is not None:
            emulator.export(export)
            echo(f"Exported to {export}")
        echo(f"Saved to {out}" if out else "To keep the emulator, add --out FILE.")


def predict(
    emulator: Annotated[Path, typer.Argument(help="A saved emulator.")],
    table: Annotated[Path, typer.Argument(help="A table with a column for each input.")],
    out: options.TableOut = None,
    std: Annotated[bool, typer.Option(help="Add each prediction's standard deviation.")] = True,
    trust: options.Trust = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
) -> None:
    """Predict every row of a table."""
    from surrogate.emulator.emulator import labelled_predictions, state_of
    from surrogate.emulator.inference import declared_columns
    from surrogate.tables.reading import Reading, read_file

    with reporting():
        options.refuse_overwriting(out, emulator, table)
        loaded = sg.load(emulator, trust)
        declared = declared_columns(state_of(loaded).whole_space)
        frame = read_file(table, Reading(encoding, decimal, sheet, declared=declared))
        options.emit(labelled_predictions(loaded, frame, std), out)


def sobol(
    sources: Annotated[list[Path], typer.Argument(help="A saved emulator, or tables as for fit.")],
    outputs: options.Outputs = None,
    inputs: options.Inputs = None,
    out: options.TableOut = None,
    model: options.Model = "auto",
    log: options.LogOutputs = None,
    seed: options.Seed = 0,
    trust: options.Trust = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
) -> None:
    """Show which inputs matter: Sobol' indices with 95% intervals."""
    with reporting():
        from surrogate.emulator.archive import is_emulator_file

        options.refuse_overwriting(out, *sources)
        if not is_emulator_file(sources[0]):
            emulator = _fitted(
                sources, outputs, inputs, (encoding, decimal, sheet), model, seed, log
            )
            echo(f"{emulator}\n")
        elif outputs or inputs or model != "auto" or len(sources) > 1:
            raise sg.InputError(
                "A saved emulator comes alone: its outputs, inputs and model are settled."
            )
        else:
            emulator = sg.load(sources[0], trust)
        indices = sg.sobol(emulator, log)
        echo(indices)
        if out is not None:
            sg.write_table(indices.to_frame(), out)
