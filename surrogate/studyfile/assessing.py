"""The [reliability] table of a study file, and the tables that it writes."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from surrogate.space.space import Space
from surrogate.studyfile.schema import (
    ReliabilityKeys,
    StudyKeys,
    blaming,
    checked,
    warn_if_misplaced,
)
from surrogate.tables.writing import write_table

if TYPE_CHECKING:
    from surrogate.reliability.result import Reliability


def reliability_keywords(study: StudyKeys, space: Space) -> dict[str, Any]:
    """Checked. Empty if there is no such table."""
    if study.reliability is None:
        return {}
    from surrogate.reliability.question import Question

    keys = checked(ReliabilityKeys, study.reliability, "reliability.")
    warn_if_misplaced(study, keys, "reliability", "tolerance")
    found: dict[str, Any] = keys.model_dump(exclude={"noisy"}) | {"fixed": study.fixed | keys.fixed}
    with blaming("reliability"):
        Question.of(space, **found)
    return found | {"noisy": study.noisy if keys.noisy is None else keys.noisy}


def write_reliability(risk: "Reliability", folder: Path) -> None:
    write_table(risk.to_frame(), folder / "reliability.csv")
    write_table(risk.regions, folder / "regions.csv")
    write_table(risk.importance.rename_axis("input").reset_index(), folder / "importance.csv")
