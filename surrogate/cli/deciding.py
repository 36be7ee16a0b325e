"""The decision loop at a prompt."""

import math
from typing import Annotated, Any

import typer

import surrogate as sg
from surrogate.cli.console import ask_line, echo, reporting
from surrogate.cli.options import RESUMABLE, Folder, StudyPath, folder_of

_HELP = """  NAME = 1, 2, 3          a control's options, or a parameter's value
  perturb NAME = 1, 2, 3  perturb a parameter on a grid; 'perturb NAME' uses a design
  accept                  take the suggested update
  go                      run the iteration (or just press Enter)
  quit                    leave; the same command carries on"""


class _QuitError(Exception):
    pass


def _typed(prompt: str) -> str:
    if (typed := ask_line(prompt)).lower() in ("q", "quit"):
        raise _QuitError
    return typed


def decide(
    study: StudyPath,
    out: Folder = None,
    emulate: Annotated[
        bool, typer.Option("--emulate", help="Let an emulator of the runs so far stand in.")
    ] = False,
) -> None:
    """Work towards a decision, one question at a time. It can be left and resumed."""
    with reporting(RESUMABLE):
        from surrogate.studyfile.study_file import read_study_file

        file = read_study_file(study)
        with file.opened(folder_of(study, out)) as opened:
            loop = file.decision_loop(opened)
            emulator = (
                opened.fit(file.keys.model, log_outputs=file.keys.log_outputs) if emulate else None
            )
            if (last := loop.resume()) is not None:
                echo(f"Resuming after iteration {last.number}: {last.question}")
            try:
                while True:
                    _one_iteration(loop, emulator)
            except _QuitError:
                echo(
                    f"Left after {len(loop.iterations)} iteration(s). The same command carries on."
                )


def _one_iteration(loop: "sg.DecisionLoop", emulator: "sg.Emulator | None") -> None:
    suggestion = loop.suggest()
    echo(
        "\nSuggested next:\n"
        + "\n".join(f"  {reason}" for reason in suggestion.reasons or ["Nothing more to change."])
    )
    question = _typed("\nYour question (or quit)") or "Which settings are efficient?"
    echo(_HELP)
    perturb: dict[str, Any] = {}
    while True:
        _show_state(loop, perturb)
        typed = _typed("Update")
        try:
            if typed.lower() in ("", "go"):
                iteration = loop.iterate(
                    question,
                    perturb=perturb if all(perturb.values()) else list(perturb),
                    emulator=emulator,
                )
                break
            _apply(loop, typed, suggestion.controls, perturb)
        except sg.InputError as error:
            echo(error)
    echo(f"\n{iteration}\n")
    if iteration.predicted and _typed(
        "Confirm the efficient settings by simulation? (y/N)"
    ).lower().startswith("y"):
        echo(f"\n{loop.confirm()}\n")
    while typed := _typed("Choose a setting by its number (Enter keeps the choice)"):
        try:
            loop.choose(int(typed) if typed.isdecimal() else typed)
            break
        except sg.InputError as error:
            echo(error)


def _show_state(loop: "sg.DecisionLoop", perturb: dict[str, Any]) -> None:
    parts = {
        "Controls": loop.controls,
        "Parameters": loop.parameters,
        "Perturbed": perturb,
        "Chosen": loop.chosen,
    }
    echo()
    for title, values in parts.items():
        if values:
            echo(
                f"{title}: "
                + "; ".join(
                    f"{name} = {value if value is not None else 'a design'}"
                    for name, value in values.items()
                )
            )
    echo(f"Up to {math.prod(map(len, loop.controls.values())):,} settings.")


def _apply(
    loop: "sg.DecisionLoop", typed: str, suggested: dict[str, Any], perturb: dict[str, Any]
) -> None:
    from surrogate.decisions.decision_loop import check_perturbation
    from surrogate.tables.numerals import number_or_text

    perturbing = typed.lower().startswith("perturb ")
    assignment = typed[len("perturb ") :] if perturbing else typed
    name, equals, listed = assignment.partition("=")
    name = name.strip()
    values = [number_or_text(value) for value in listed.split(",")]
    if typed.lower() == "accept":
        loop.update(suggested)
    elif perturbing:
        changed = perturb | {name: values if equals else None}
        if any(changed.values()) and not all(changed.values()):
            raise sg.InputError("Give values for every perturbed parameter, or for none.")
        check_perturbation(loop, {name: values} if equals else [name])
        perturb.update(changed)
    elif not equals:
        raise sg.InputError(f"That is no update. Type one of:\n{_HELP}")
    elif name in loop.parameters and len(values) == 1:
        loop.update(parameters={name: values[0]})
    else:
        loop.update({name: values})
