"""The [calibrate] table of a study file, and the tables that a calibration writes."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from surrogate.errors import InputError
from surrogate.space.space import Space
from surrogate.studyfile.schema import CalibrateKeys, StudyKeys, blaming, checked, warn_if_misplaced
from surrogate.tables.writing import write_table

if TYPE_CHECKING:
    from surrogate.calibration.result import Calibration

_FILE_KEYS = {"encoding", "decimal", "sheet"}


def calibration_keywords(study: StudyKeys, folder: Path, space: Space) -> dict[str, Any]:
    """Checked, and with the file of measurements read. Empty if there is no such table."""
    if study.calibrate is None:
        return {}
    from surrogate.calibration.question import read_measurement_file, read_measurements

    keys = checked(CalibrateKeys, study.calibrate, "calibrate.")
    warn_if_misplaced(study, keys, "calibrate", "log_outputs")
    found: dict[str, Any] = keys.model_dump(exclude={*_FILE_KEYS, "noisy"}) | {
        "fixed": study.fixed | keys.fixed
    }
    with blaming("calibrate"):
        if isinstance(keys.observed, str):
            found["observed"] = read_measurement_file(
                folder / keys.observed, space, keys.noise, keys.log_outputs, keys.axis,
                keys.outputs, **keys.model_dump(include=_FILE_KEYS),
            )  # fmt: skip
        elif not isinstance(keys.observed, dict):
            raise InputError(
                "observed is the name of a file, or a table such as { flow = [3.1, 2.7] }, not"
                f" {keys.observed!r:.60}."
            )
        read_measurements(space, **found)
    return found | {"noisy": study.noisy if keys.noisy is None else keys.noisy}


def write_calibration(found: "Calibration", folder: Path) -> None:
    write_table(found.to_frame(), folder / "posterior.csv")
    write_table(found.samples, folder / "samples.csv")
    write_table(found.predict(), folder / "predictions.csv")
