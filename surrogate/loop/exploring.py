"""Filling the space. With several levels of fidelity, that is a rule on the loop."""

from collections.abc import Sequence
from dataclasses import dataclass

from surrogate.arrays import Floats, thinned
from surrogate.designs.design import Method
from surrogate.emulator.grids import on_top_grids
from surrogate.errors import InputError
from surrogate.loop.dispatcher import Check
from surrogate.loop.lifting import lift
from surrogate.loop.loop import Loop, Proposal
from surrogate.loop.runner import Runner
from surrogate.runs.record import Run
from surrogate.runs.table import output_names, run_table

_MOST_STEPS = 16  # of an array: enough to choose a level by
_ROUNDS = 8  # at least, if all runs are at the top level


def output_readings(
    runner: Runner, runs: Sequence[Run], names: Sequence[str] = ()
) -> dict[str, Floats]:
    """Those outputs, or else all of the top level's that can be fitted."""
    known = output_names(runner.at_top(runs))
    table = run_table(runner.whole_space, runs)
    top = runner.levels.of(runs) == runner.levels.top
    readings = {}
    for name in [name for name in names if name in known] or known:
        try:
            values = on_top_grids(table, [name], top)[0][name][0].reshape(len(runs), -1)
        except InputError:  # a fit will say why
            continue
        readings[name] = values[:, thinned(values.shape[1], _MOST_STEPS)]
    return readings


@dataclass(frozen=True)
class Explore:
    runner: Runner
    first_check: Check | None = None
    label = "Exploring"
    key = "explore"

    def first_design_size(self) -> int:
        return 0

    def check(self, runs: Sequence[Run]) -> None:
        if self.first_check is not None:
            self.first_check(runs[0])

    def readings(self, runs: Sequence[Run]) -> dict[str, Floats]:
        return output_readings(self.runner, runs)

    def propose(self, runs: Sequence[Run], batch: int, room: int) -> Proposal:
        if lift(self.runner, runs, self.readings):  # there is room for more cheap runs
            return Proposal(self.runner.design(batch, runs), "explore")
        return Proposal(self.runner.design(min(batch, room)), "explore")


def explore(runner: Runner, cost: int, method: Method, check: Check | None = None) -> list[Run]:
    """The first space-filling runs that cost as much as `cost` top-level ones, made if missing."""
    if not runner.levels.top or method != Method():
        return runner.explore(cost, method, check)
    runner.require_plannable(cost)
    runner.check_for_edits()
    others = runner.spent() - runner.levels.cost(runner.explored())
    rule = Explore(runner, check)
    Loop(
        runner,
        rule,
        others + cost,
        max(cost // _ROUNDS, runner.execution.workers),
        readings=rule.readings,
    ).run()
    return runner.levels.within(runner.explored(), cost)


def ask_to_explore(runner: Runner, count: int) -> list[Run]:
    if not runner.levels.top:
        return runner.plan(runner.design(count), "explore", elsewhere=True)
    rule = Explore(runner)
    return Loop(runner, rule, None, count, readings=rule.readings).ask()
