"""What the page says and shows of a calibration."""

from collections.abc import Iterator
from typing import Any

from surrogate.calibration.result import Calibration, answer_of
from surrogate.report.calibration_plots import measurements, residuals
from surrogate.report.corner_plot import MOST_IN_A_CORNER, corner, corner_side
from surrogate.report.figures import drawn
from surrogate.report.units import amount
from surrogate.report.wording import joined, number

_MOST_OUTPUTS = 6
_MOST_INPUTS = 10
_HEIGHT = 3.4  # in inches


def calibration_parts(found: Calibration | None) -> dict[str, Any]:
    if found is None:
        return {"calibration": None}
    images = []
    for name in answer_of(found).evidence.measurements.names[:_MOST_OUTPUTS]:
        images += [
            drawn(f"{name}: measured and predicted", measurements, found, name, height=_HEIGHT),
            drawn(f"{name}: the residuals", residuals, found, name, height=_HEIGHT),
        ]
    side = corner_side(min(found.samples.shape[1], MOST_IN_A_CORNER))
    regions = ", with its 68% and 95% regions" if found.samples.shape[1] > 1 else ""
    caption = f"The posterior{regions}. The best run is marked."
    whole = drawn(caption, corner, found, height=side, width=side)
    return {"calibration": {"images": images, "corner": whole, "table": found.to_frame()}}


def calibration_findings(found: Calibration) -> Iterator[str]:
    table = found.to_frame().set_index("input")
    if found.fits:
        own = ", with its own error," if answer_of(found).posterior.noise.discrepancies else ""
        yield f"The model{own} explains the measurements."
    else:
        yield found.notes[0]
    settings = [f"{name} = {amount(name, value)}" for name, value in table["best"].dropna().items()]
    yield f"Run {found.best.name} fits best, with {joined(settings, _MOST_INPUTS)}."
    known = table[table["identified"] & table["mean"].notna()]
    if spans := [
        f"{n} from {number(row['low'])} to {amount(n, row['high'])}" for n, row in known.iterrows()
    ]:
        yield f"The 95% intervals are: {joined(spans, _MOST_INPUTS)}."


def calibration_steps(found: Calibration) -> Iterator[str]:
    if not found.settled:
        yield "Raise the budget: more runs may change the posterior."
    if not found.fits:
        yield "Look at the residuals, to see what the model misses."
    elif not found.to_frame()["identified"].all():
        yield "To pin the other inputs down, measure something that depends on them, or fix some."
