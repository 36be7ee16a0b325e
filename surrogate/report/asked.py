"""What was asked, in plain sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

from surrogate.calibration.calibrate import NOTE as CALIBRATION
from surrogate.calibration.result import Calibration, answer_of
from surrogate.emulator.emulator import Emulator
from surrogate.optimization.goals import Goals
from surrogate.optimization.result import Result, evidence_of
from surrogate.reliability.reliability import NOTE as RELIABILITY
from surrogate.reliability.result import Reliability, assessment_of
from surrogate.report.units import amount
from surrogate.report.wording import joined
from surrogate.runs.store import Store
from surrogate.space.space import Space, constraint_texts

_MOST_GOALS = 12


def asked(
    space: Space,
    emulator: Emulator | None,
    result: Result | None,
    calibration: Calibration | None,
    risk: Reliability | None,
    store: Store | None,
) -> Iterator[str]:
    """The `emulator` is the one that gave indices."""

    def arguments(question: str) -> dict[str, Any]:
        return {} if store is None else store.note(question) or {}

    if calibration is not None:
        measured = answer_of(calibration).evidence.measurements.names
        names = list(calibration.samples.columns)
        yield _question(
            f"which values of {joined(names)} explain the measurements of {joined(measured)}?",
            arguments(CALIBRATION).get("options", {}),
        )
    if risk is not None:
        event = assessment_of(risk).evidence.question.text
        yield _question(f"how likely is it that {event}?", arguments(RELIABILITY))
    if result is not None:
        yield _question(_search(evidence_of(result).goals), arguments("search"))
    if emulator is not None:
        first, *others = emulator.space.names
        outputs = joined(emulator.outputs)
        count = 1 + len(others)
        yield (
            f"Which of the {count} inputs matter to {outputs}?"
            if others
            else f"How does {first} move {outputs}?"
        )
    elif not (calibration or risk or result):
        yield f"Nothing has been asked yet of the inputs {joined(space.names)}."
    if rules := constraint_texts(space):
        yield f"The inputs must obey {_all_of(rules)}."


def _question(text: str, arguments: Mapping[str, Any]) -> str:
    """With the inputs that it holds, since its answer is true only there."""
    held = {name: amount(name, value) for name, value in (arguments.get("fixed") or {}).items()}
    if settings := [f"{name} = {value}" for name, value in held.items() if value]:
        return f"With {joined(settings, len(settings))}, {text}"
    return text[0].upper() + text[1:]


def _search(goals: Goals) -> str:
    aims = [
        f"the {word} {joined(labels, _MOST_GOALS)}"
        for word, sign in (("least", 1), ("greatest", -1))
        if (labels := [objective.label for objective in goals.objectives if objective.sign == sign])
    ]
    conditions = [condition.text for condition in goals.constraints]
    limits = f", with {_all_of(conditions)}" if conditions else ""
    subject = "settings give" if len(goals.objectives) > 1 else "setting gives"
    return f"which {subject} {', and '.join(aims)}{limits}?"


def _all_of(conditions: list[str]) -> str:
    """Brackets keep one's own "or" apart from the sentence's "and"."""
    several = len(conditions) > 1
    return joined([f"({c})" if several and " or " in c else c for c in conditions], _MOST_GOALS)
