"""What was asked, in plain sentences."""

from collections.abc import Iterator

from surrogate.calibration.result import Calibration, answer_of
from surrogate.emulator.emulator import Emulator
from surrogate.optimization.goals import Goals
from surrogate.optimization.result import Result, evidence_of
from surrogate.reliability.result import Reliability, assessment_of
from surrogate.report.wording import joined
from surrogate.space.space import Space, constraint_texts

_MOST_GOALS = 12


def asked(
    space: Space,
    emulator: Emulator | None,
    result: Result | None,
    calibration: Calibration | None,
    risk: Reliability | None,
) -> Iterator[str]:
    """The `emulator` is the one that gave indices."""
    if calibration is not None:
        measured = answer_of(calibration).evidence.measurements.names
        names = list(calibration.samples.columns)
        yield f"Which values of {joined(names)} explain the measurements of {joined(measured)}?"
    if risk is not None:
        yield f"How likely is it that {assessment_of(risk).evidence.question.text}?"
    if result is not None:
        yield _search(evidence_of(result).goals)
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


def _search(goals: Goals) -> str:
    aims = [
        f"the {word} {joined(labels, _MOST_GOALS)}"
        for word, sign in (("least", 1), ("greatest", -1))
        if (labels := [objective.label for objective in goals.objectives if objective.sign == sign])
    ]
    conditions = [condition.text for condition in goals.constraints]
    limits = f", with {_all_of(conditions)}" if conditions else ""
    subject = "settings give" if len(goals.objectives) > 1 else "setting gives"
    return f"Which {subject} {', and '.join(aims)}{limits}?"


def _all_of(conditions: list[str]) -> str:
    """Brackets keep one's own "or" apart from the sentence's "and"."""
    several = len(conditions) > 1
    return joined([f"({c})" if several and " or " in c else c for c in conditions], _MOST_GOALS)
