"""The emulator, and all else that the page's profiler and contour need."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from surrogate.analysis.sensitivity import Sensitivity
from surrogate.emulator.emulator import state_of
from surrogate.emulator.export.portable import BAND_BYTES, portable
from surrogate.emulator.response import Response
from surrogate.emulator.state import State
from surrogate.models.protocol import Separable
from surrogate.optimization.result import Result, evidence_of
from surrogate.reliability.result import Reliability, assessment_of
from surrogate.report.constraint_data import constraint_data, limits_in, unchecked
from surrogate.report.input_data import input_data, middle
from surrogate.report.output_data import PageOutput, ends_of
from surrogate.report.regions import blind_spot_data
from surrogate.report.slots import Slots, summary_data
from surrogate.report.style import scale_for
from surrogate.report.wording import joined
from surrogate.space.space import constraint_texts, rules_of

_ARRAY_NUMBERS = 80_000  # for the components of all curves and fields, which then take 0.85 MB
_BYTES_A_NUMBER = 11
_LEAST_BAND_BYTES = 600_000
_NO_EMULATOR = (
    "There is no profiler, since there is no emulator of the whole space. That takes about ten"
    " space-filling runs for each input."
)


@dataclass(frozen=True)
class Profiler:
    """Without `data` there is none, and the `notes` say why."""

    data: dict[str, Any] | None
    notes: list[str] = field(default_factory=list)


def profiler(
    found: Sensitivity | None,
    result: Result | None,
    risk: Reliability | None,
    functions: Sequence[str],
    room: int,
) -> Profiler:
    """The page's profiler.

    Args:
        found: the emulator and its indices.
        result: of the latest search, whose constraints are marked too.
        risk: the latest chance, whose event is marked too.
        functions: the names of the study's constraints that are functions.
        room: the bytes that the page has left for it.
    """
    if found is None:
        return Profiler(None, [_NO_EMULATOR])
    state = state_of(found.emulator)
    others = {n: model for n, r in state.responses.items() if (model := _other_model(r))}
    notes = list(_on_other_models(others))
    arrays = sum(response.series for response in state.responses.values())
    outputs = {
        name: PageOutput.of(name, response, _ARRAY_NUMBERS // max(arrays, 1))
        for name, response in state.responses.items()
        if name not in others
    }
    if not outputs or (others and not any(o.whole.components for o in outputs.values())):
        return Profiler(None, notes)

    goals = None if result is None else evidence_of(result).goals
    conditions = list(goals.constraints) if goals else []
    events = [] if risk is None else [assessment_of(risk).evidence.event.expression]
    objectives = [objective.expression for objective in goals.objectives] if goals else []
    slots = Slots(state.space, outputs, [*objectives, *conditions, *events])
    constraints = [constraint_data(slots, rule) for rule in (*rules_of(state.space), *conditions)]
    constraints += [_as_event(constraint_data(slots, event)) for event in events]
    constraints += _lost_constraints(state, functions)

    responses = {name: output.response for name, output in outputs.items()}
    room -= _BYTES_A_NUMBER * sum(response.basis.size for response in responses.values())
    budget = int(np.clip(room, _LEAST_BAND_BYTES, BAND_BYTES))
    emulator = portable(replace(state, responses=responses), bands=True, budget=budget)
    rough = [output["name"] for output in emulator["outputs"] if output["approximate"]]
    notes += [*(c["note"] for c in constraints if "note" in c), *_on_rough_bands(rough)]

    q2 = found.emulator.validation["q2"]
    limits = [limit for rule in (*conditions, *events) for limit in limits_in(rule)]
    described = [o.described(q2[name]) | {"rough": name in rough} for name, o in outputs.items()]
    summaries = [summary_data(slots, n) | _seen(result, n) for n in slots.summaries]
    for quantity in (*described, *summaries):
        quantity["limits"] = [limit for name, limit in limits if name == quantity["name"]]
    order = leading_inputs(found)
    data = {
        "emulator": emulator,
        "inputs": [
            input_data(state, j) | {"rank": order.index(name)}
            for j, name in enumerate(state.space.names)
        ],
        "outputs": described,
        "summaries": summaries,
        "constraints": constraints,
        "blindSpots": list(blind_spot_data(state)),
        "start": middle(state).tolist(),
    }
    return Profiler(data, notes)


def leading_inputs(found: Sensitivity) -> list[str]:
    """All of them, by their greatest share in any output."""
    most = found.shares.groupby("input", sort=False)["share"].max()
    ordered = most.sort_values(ascending=False, kind="stable").index
    return list(dict.fromkeys([*ordered, *found.emulator.space.names]))


def _other_model(response: Response) -> str | None:
    """The name of a model of it that is no sum of products."""
    span = response.span
    parts = [response, *([span.curve or response, span.start, span.end] if span else [])]
    models = (component.model for part in parts for component in part.components)
    return next((model.name for model in models if not isinstance(model, Separable)), None)


def _on_other_models(others: dict[str, str]) -> Iterator[str]:
    if others:
        yield (
            f"There is no profiler for {joined(list(others))}, since a browser cannot run the model"
            f" {joined(list(dict.fromkeys(others.values())))}. For one, write the report with the"
            " model 'auto', 'gp' or 'chaos'."
        )


def _on_rough_bands(names: list[str]) -> Iterator[str]:
    if names:
        yield (
            f"The bands of {joined(names)} are rough, since the page cannot hold the exact"
            " ones: they follow the broad shape, and not the dip at each run. The predictions are"
            " exact."
        )


def _as_event(constraint: dict[str, Any]) -> dict[str, Any]:
    """The constraint that it does not happen."""
    negated = {"node": ["logical_not", constraint["node"]]} if "node" in constraint else {}
    return constraint | negated | {"text": f"Failure, {constraint['text']}", "event": True}


def _lost_constraints(state: State, functions: Sequence[str]) -> list[dict[str, Any]]:
    lost = [name for name in functions if name not in constraint_texts(state.space)]
    if not lost and state.feasible_share < 1 and not state.space.constraints:
        lost = ["A constraint"]
    return [
        unchecked(name, "it was a Python function, and those are never stored") for name in lost
    ]


def _seen(result: Result | None, name: str) -> dict[str, Any]:
    """The range of a summary over the runs, if the search read it."""
    values = np.asarray([] if result is None else evidence_of(result).values.get(name, []), float)
    return {"ends": ends_of(values), "scale": scale_for(values)}
