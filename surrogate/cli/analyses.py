"""Commands that design, screen and analyse, on a study file."""

import json
from pathlib import Path
from typing import Annotated

import typer

import surrogate as sg
from surrogate.cli import options
from surrogate.cli.console import ask_line, echo, reporting
from surrogate.cli.options import RESUMABLE, Folder, StudyPath, folder_of

Settings = list[str] | None
Replicates = Annotated[int | None, typer.Option(help="Runs at each point.")]


def design(
    study: StudyPath,
    count: Annotated[int | None, typer.Option("--count", "-n", help="How many points.")] = None,
    method: Annotated[
        str, typer.Option(help="lhs, sobol, random, uniform, grid, factorial, fractional or ccd.")
    ] = "lhs",
    extra: Annotated[int, typer.Option(help="Random points to add to a uniform design.")] = 0,
    resolution: Annotated[int | None, typer.Option(help="Of a fractional design.")] = None,
    to: options.TableTo = None,
) -> None:
    """List the points of a design. Nothing is run or stored."""
    with reporting():
        from surrogate.designs.design import SPACE_FILLING
        from surrogate.studyfile.study_file import read_study_file

        options.refuse_overwriting(to, study)
        file = read_study_file(study)
        if count is None and method in SPACE_FILLING:
            count = file.keys.explore or file.keys.budget
        options.emit(
            sg.design(
                file.space, count, method, file.keys.seed, extra=extra, resolution=resolution
            ),
            to,
        )


def screen(
    study: StudyPath,
    method: Annotated[str, typer.Option(help="bifurcation or morris.")] = "bifurcation",
    threshold: Annotated[
        float | None, typer.Option(help="The least effect that matters, in the output's units.")
    ] = None,
    outputs: options.Outputs = None,
    negative: Annotated[Settings, typer.Option(help="An input that lowers the output.")] = None,
    mirror: Annotated[bool, typer.Option("--mirror", help="Add mirror runs.")] = False,
    replicates: Replicates = None,
    trajectories: Annotated[int | None, typer.Option(help="For morris.")] = None,
    out: Folder = None,
) -> None:
    """Find the few inputs that matter among many."""
    with reporting(RESUMABLE):
        from surrogate.studyfile.study_file import read_study_file

        with read_study_file(study).opened(folder := folder_of(study, out)) as opened:
            signs = dict.fromkeys(negative or (), -1)
            found = sg.screen(
                opened,
                method,
                threshold,
                outputs,
                signs=signs,
                mirror=mirror,
                replicates=replicates,
                trajectories=trajectories,
            )
        sg.write_table(found.to_frame(), folder / "screening.csv")
        echo(f"{found}\nThe table is {folder / 'screening.csv'}")


def uncertainty(
    study: StudyPath,
    count: Annotated[int | None, typer.Option("--count", "-n", help="How many points.")] = None,
    outputs: options.Outputs = None,
    fix: Annotated[Settings, typer.Option(help="Hold an input, as NAME=VALUE.")] = None,
    limit: Annotated[
        Settings, typer.Option(help="Give the chance that an output passes NAME=VALUE.")
    ] = None,
    quantile: Annotated[
        list[float] | None, typer.Option(help="A quantile to give, from 0 to 1.")
    ] = None,
    replicates: Replicates = None,
    emulate: Annotated[
        bool, typer.Option("--emulate", help="Use an emulator of the runs so far, and add none.")
    ] = False,
    out: Folder = None,
) -> None:
    """Show what the inputs' distributions do to the outputs."""
    with reporting(RESUMABLE):
        from surrogate.studyfile.study_file import read_study_file

        file = read_study_file(study)
        folder = folder_of(study, out)
        fixed = file.keys.fixed | dict(options.settings(fix))
        limits: dict[str, list[float]] = {}
        for name, value in options.settings(limit):
            limits.setdefault(name, []).append(value)
        with file.opened(folder, on_cluster=not emulate) as opened:
            source = (
                opened.fit(file.keys.model, outputs, file.keys.log_outputs) if emulate else opened
            )
            found = sg.uncertainty(
                source,
                outputs,
                n=count,
                fixed=fixed,
                quantiles=quantile or (0.05, 0.5, 0.95),
                limits=limits,
                replicates=replicates,
                seed=file.keys.seed,
            )
        sg.write_table(found.to_frame(), folder / "uncertainty.csv")
        echo(f"{found}\n\nThe table is {folder / 'uncertainty.csv'}")


def elicit(
    study: StudyPath,
    first: Annotated[str, typer.Argument(help="The input that is supposed large.")],
    second: Annotated[str, typer.Argument(help="The input that is asked about.")],
    to: Annotated[
        Path | None, typer.Option(help="The file of answers. By default, beside the study file.")
    ] = None,
) -> None:
    """Ask an expert how two inputs depend on each other. Each answer is saved at once."""
    with reporting("Stopped. The answers so far are saved, and the same command carries on."):
        from surrogate.decisions.elicitation import QUESTIONS, Interview
        from surrogate.studyfile.study_file import read_study_file

        space = read_study_file(study, with_copulas=False).space
        safe = ["".join(c if c.isalnum() else "_" for c in name) for name in (first, second)]
        interview = Interview(
            space[first], space[second], to or study.with_name(f"{'-'.join(safe)}.json")
        )
        echo("Answer with a probability. 'back' takes the last answer back, and 'quit' stops.")
        while questions := interview.open_questions():
            echo(
                f"\nQuestion {QUESTIONS.index(questions[0]) + 1} of"
                f" {len(QUESTIONS)}\n{interview.wording(*questions[0])}"
            )
            if (typed := ask_line("Probability")).lower() in ("q", "quit"):
                break
            try:
                if typed.lower() == "back":
                    interview.take_back()
                else:
                    interview.answer(*questions[0], typed)
            except sg.InputError as error:
                echo(error)
        echo(
            f"\n{len(interview.copula.answers)} answers, with Spearman's rho ="
            f" {interview.copula.spearman():.3f}."
        )
        if interview.path.exists():
            place = interview.path.name if to is None else str(to.resolve())
            echo(f"They are in {interview.path}. To use them, add to the study file:\n")
            echo(
                f"[[copulas]]\ninputs = {json.dumps(interview.names, ensure_ascii=False)}\nanswers"
                f" = {json.dumps(place, ensure_ascii=False)}"
            )
