"""What a reliability analysis found."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from surrogate.analysis.tails.cautions import on_scatter
from surrogate.analysis.tails.estimate import Chance
from surrogate.display import Displayed
from surrogate.errors import warn
from surrogate.reliability import notes
from surrogate.reliability.assessment import Assessment
from surrogate.reliability.importance import importance
from surrogate.reliability.unvisited import unvisited_chance
from surrogate.runs.table import run_table
from surrogate.space.space import RUN_COLUMNS, to_frame
from surrogate.tables.series import is_series

_LEAST_IMPORTANCE_SHOWN = 0.005
_ENDS = ["probability", "low", "high"]


class Reliability(Displayed):
    """The chance of an event. It is an estimate, from emulators of runs made near the limit.

    Attributes:
        probability: the chance. If the event held in no run, an upper bound.
        low: the lower end of its 95% interval, with the emulators' error and the sampling error.
        high: the upper end.
        regions: a row for each failure region, with its `share` of the chance, and the `index`,
            `run_id`, inputs and outputs of its likeliest point.
        importance: each random input's share in the failures. They add up to 1.
        progress: the probability, low and high, after each number of runs.
        settled: whether the interval is within the tolerance, and the last checks were made.
        notes: what a reader should know about these figures.
    """

    def __init__(
        self,
        found: Assessment,
        records: Sequence[Mapping[str, Any]],
        checked: bool,
        spent: bool,
        on_levels: Sequence[str] = (),
    ) -> None:
        self._found = found
        tested = not len(found.untested_edges) and (found.confirming >= 0).all()
        self.settled = bool(found.is_precise and checked and tested)
        chance = found.reported(found.sharp.chance)
        if not (found.failure_seen or self.settled):
            chance = chance._replace(high=max(chance.high, unvisited_chance(found))).as_bound()
        self.probability, self.low, self.high = chance
        crashing = found.sharp_with_crashes
        self._with_crashes = None if crashing is None else _at_least(chance, crashing.chance)
        self.regions = _regions(found)
        self.importance = _importance(found)
        self.progress = _progress(found, records, chance)
        grave = [
            *notes.on_the_budget(found, chance, self.settled, spent),
            *on_scatter(found.state.quantities),
            *notes.on_crashes(found, self._with_crashes),
        ]
        self.notes = [
            *grave,
            *notes.on_the_answer(found, chance),
            *notes.on_the_model(found),
            *on_levels,
        ]
        for note in grave:
            warn(note)

    @property
    def index(self) -> float:
        """The reliability index, -Φ⁻¹(probability)."""
        return float(-special.ndtri(self.probability))

    def to_frame(self) -> pd.DataFrame:
        """The chance as a table.

        Returns:
            The columns event, probability, low, high and index. If runs crashed, a second row
            counts a crash as a failure.
        """
        text = self._found.evidence.question.text
        rows = [(text, self.probability, self.low, self.high)]
        if self._with_crashes:
            rows.append((f"{text}, or a crash", *self._with_crashes))
        table = pd.DataFrame(rows, columns=["event", *_ENDS])
        return table.assign(index=-special.ndtri(table["probability"]))

    def _sections(self) -> Iterator[Any]:
        yield headline(self)
        if len(self.regions):
            yield self.regions[[name for name in self.regions if not is_series(self.regions[name])]]
        leading = self.importance[self.importance >= _LEAST_IMPORTANCE_SHOWN]
        if len(leading):
            yield f"Importance: {', '.join(f'{n} {share:.2f}' for n, share in leading.items())}"
        yield from self.notes


def headline(risk: Reliability) -> str:
    evidence = risk._found.evidence
    figure = f"{risk.probability:.3g} (95%: {risk.low:.3g} to {risk.high:.3g})"
    index = f"{risk.index:.2f}"
    if risk.probability == risk.high and not risk.low:
        figure = f"at most {risk.high:.2g}"
        index = f"at least {index}"
    return (
        f"The chance of {evidence.question.text} is {figure}, as estimated from"
        f" {int((~evidence.pending).sum())} runs. The reliability index is {index}."
    )


def assessment_of(result: Reliability) -> Assessment:
    """The runs and emulators behind it, which are kept out of the public class."""
    return result._found


def _at_least(chance: Chance, other: Chance) -> Chance:
    """Two samples may put a wider event a little below the narrower."""
    return Chance(*map(max, chance, other.floored()))


def _regions(found: Assessment) -> pd.DataFrame:
    evidence = found.evidence
    space = evidence.question.space
    rows = found.confirming
    made = rows >= 0
    table = to_frame(space, np.where(made[:, None], evidence.codes[rows], found.design_codes))
    runs = run_table(space, [evidence.runs[row] for row in rows[made]]).reset_index()
    runs.index = np.flatnonzero(made)
    table = table.join(runs.drop(columns=[*space.names, *RUN_COLUMNS]))
    regions = found.regions
    first = {
        "share": regions.shares[: len(rows)],
        "index": np.linalg.norm(regions.points[: len(rows)], axis=1),
        "run_id": table.pop("run_id").astype("Int64"),
    }
    for place, (name, column) in enumerate(first.items()):
        while name in table:  # an input or an output has that name
            name += "_"
        table.insert(place, name, column)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="region"))


def _importance(found: Assessment) -> "pd.Series[float]":
    shares = importance(found.rough, found.regions)
    names = found.state.normal.names
    noise = ["(noise)"] * (len(shares) - len(names))
    by_name = pd.Series(shares, [*names, *noise], name="importance").groupby(level=0, sort=False)
    return by_name.sum(min_count=1).sort_values(ascending=False, kind="stable")


def _progress(
    found: Assessment, records: Sequence[Mapping[str, Any]], last: Chance
) -> pd.DataFrame:
    rows = {record["after"]: record["chance"] for record in records}
    rows[int((~found.evidence.pending).sum())] = last
    table = pd.DataFrame.from_dict(rows, orient="index", columns=_ENDS)
    if not found.failure_seen:  # no earlier round could vouch for a lower bound
        table[["probability", "high"]] = table[["probability", "high"]].clip(lower=last.high)
    return table.rename_axis("runs").sort_index()
