"""What the page says and shows of a chance of failure."""

from collections.abc import Iterator
from typing import Any

from surrogate.reliability.result import Reliability, assessment_of, headline
from surrogate.report.figures import drawn
from surrogate.report.reliability_plots import chance, importance, limit_state
from surrogate.report.units import amount
from surrogate.report.wording import joined
from surrogate.tables.series import is_series

_MATTERS = 0.05
_MOST_INPUTS = 10


def reliability_parts(risk: Reliability | None) -> dict[str, Any]:
    if risk is None:
        return {"risk": None}
    caption = "The limit state. Inputs that are not shown are as at the likeliest point."
    images = [drawn("The estimate by run", chance, risk), drawn(caption, limit_state, risk)]
    if risk.importance.notna().any():
        images.append(drawn("The importance of each input", importance, risk))
    regions = risk.regions[[name for name in risk.regions if not is_series(risk.regions[name])]]
    return {"risk": {"images": images, "table": risk.to_frame(), "regions": regions}}


def reliability_findings(risk: Reliability) -> Iterator[str]:
    yield headline(risk)
    leading = risk.importance[risk.importance >= _MATTERS]
    if len(leading) and len(risk.regions):
        yield f"Failure is driven by {joined([f'{n} ({s:.0%})' for n, s in leading.items()])}."
        names = [name for name in leading.index if name in assessment_of(risk).state.normal.names]
        settings = [f"{name} = {amount(name, risk.regions[name].iloc[0])}" for name in names]
        if settings:
            yield f"It is likeliest at {joined(settings, _MOST_INPUTS)}."


def reliability_steps(risk: Reliability) -> Iterator[str]:
    if not risk.settled:
        yield "Make more runs, with a larger budget if it is spent: they may change the chance."
