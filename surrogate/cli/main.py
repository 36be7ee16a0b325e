"""The command `surrogate`. Each command imports what it needs, so that --help is quick."""

import typer

from surrogate.cli import analyses, deciding, emulators, starting, studies, withdrawing

app = typer.Typer(
    help="Emulators, exact Sobol' indices and confirmed optima for slow simulators.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (
    starting.init,
    studies.run,
    studies.report,
    deciding.decide,
    analyses.design,
    analyses.screen,
    analyses.uncertainty,
    analyses.elicit,
    studies.ask,
    studies.tell,
    withdrawing.withdraw,
    withdrawing.restore,
    studies.status,
    emulators.fit,
    emulators.predict,
    emulators.sobol,
):
    app.command()(command)
