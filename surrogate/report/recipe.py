"""The Python that would give a report's findings again."""

import math
from collections.abc import Iterator, Mapping

from surrogate.calibration.calibrate import NOTE as CALIBRATION
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.loop.front import runner_of
from surrogate.loop.history import history
from surrogate.models.registry import model_label
from surrogate.reliability.reliability import NOTE as RELIABILITY
from surrogate.space.space import Space
from surrogate.study.study import Study


def recipe_lines(study: Study | None, emulator: Emulator | None) -> Iterator[str]:
    options = ""
    if emulator is not None:
        state = state_of(emulator)
        model = repr(state.model) if isinstance(state.model, str) else model_label(state.model)
        options = f"model={model}"
        if logs := [name for name, response in state.responses.items() if response.log]:
            options += f", log_outputs={logs!r}"
        if study is None:
            options += _units(state.units, state.space)
            yield f"sg.fit(runs, {emulator.outputs!r}, space=space, seed={state.seed}, {options})"
    if study is None:
        return
    runner = runner_of(study)
    store = study.path and study.path.name
    shared = ", common_random_numbers=True" if runner.common_random_numbers else ""
    version = f", version={runner.store.version!r}" if runner.store.version else ""
    given = f"seed={runner.seed}{shared}{version}{_units(runner.units, runner.space)}"
    yield f"study = sg.Study(simulator, space, path={store!r}, {given})"
    if history(runner.store):
        yield "# The study changed on its way, so only its store gives these very runs."
    calibration = runner.store.note(CALIBRATION)
    event = runner.store.note(RELIABILITY)
    if not (calibration or event) or emulator is not None:
        yield f"study.explore({math.ceil(round(runner.levels.cost(runner.explored()), 6))})"
    if others := sum(run.purpose in ("given", "refine") for run in runner.store.runs()):
        yield f"# {others} more runs were given, imported or refined. The store holds them."
    if search := runner.store.note("search"):
        yield f"result = study.optimize({', '.join(f'{k}={v!r}' for k, v in search.items())})"
    if calibration:
        options_given = "".join(f", {k}={v!r}" for k, v in calibration["options"].items())
        yield f"found = study.calibrate(observed, noise{options_given})"
    if event:
        yield f"risk = study.reliability({', '.join(f'{k}={v!r}' for k, v in event.items())})"
    if emulator is not None:
        yield f"indices = sg.sobol(study.fit({options}))"


def _units(units: Mapping[str, str], space: Space) -> str:
    """The argument for those that the space does not carry itself."""
    carried = {item.name: item.unit for item in space}
    others = {name: unit for name, unit in units.items() if carried.get(name) != unit}
    return f", units={others!r}" if others else ""
