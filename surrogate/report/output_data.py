"""What the profiler needs to know of the outputs. Large arrays are predicted at fewer points."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.emulator.blind_spots import SURPRISE
from surrogate.emulator.ragged import axis_of
from surrogate.emulator.response import NORMAL_95, Response
from surrogate.emulator.validation import POOR_Q2
from surrogate.report.array_data import field_places, spaced
from surrogate.report.packing import exact
from surrogate.report.style import scale_for
from surrogate.tables.layouts import Layout

_LEAST_PLACES = 256
_MOST_PLACES = 64 * 64  # a profile predicts all of them at each of its points
_NUMBERS_A_PLACE = 5  # beside its components: its centre, truncation, surprise, position and axis


@dataclass(frozen=True)
class PageOutput:
    """`places` are the flat positions at which the page predicts it."""

    name: str
    whole: Response
    places: Ints
    grid: Ints | None = None  # (rows, columns): those of them at which a field is drawn

    @classmethod
    def of(cls, name: str, response: Response, numbers: int) -> "PageOutput":
        """It may take about so many `numbers`."""
        shape = response.layout.shape
        size = len(response.centre)
        room = numbers // (len(response.components) + _NUMBERS_A_PLACE)
        count = int(np.clip(room, _LEAST_PLACES, _MOST_PLACES))
        grid = field_places(shape, count) if len(shape) > 1 else None
        if size <= count or response.span:
            return cls(name, response, np.arange(size), grid)
        return cls(name, response, spaced(size, count) if grid is None else grid.ravel(), grid)

    @property
    def is_thinned(self) -> bool:
        return len(self.places) < len(self.whole.centre)

    @property
    def response(self) -> Response:
        """For `portable`, which reads nothing of its runs."""
        whole = self.whole
        if not self.is_thinned:
            return whole
        return replace(
            whole,
            layout=Layout(self.places.shape),
            centre=whole.centre[self.places],
            basis=whole.basis[:, self.places],
            truncation_deviation=whole.truncation_deviation[self.places],
        )

    def described(self, q2: float) -> dict[str, Any]:
        response = self.response
        observed = self.whole.observed[:, self.places]
        crowded = scale_for(observed) == "log"
        poor = bool(q2 < POOR_Q2)
        score = f"q2 {np.floor(1000 * q2) / 1000:.3f}{', a poor fit' if poor else ''}"
        return {
            "name": self.name,
            "shape": self.whole.layout.shape,
            "log": bool(response.log),
            "scale": "log" if response.log or (self.grid is None and crowded) else "linear",
            "ends": ends_of(observed),
            "surprise": exact(SURPRISE / NORMAL_95 * response.deviation),
            "trust": score if np.isfinite(q2) else "the same in every run",
            "poor": poor,
            **(self._as_array() if self.whole.series else {}),
        }

    def _as_array(self) -> dict[str, Any]:
        layout = self.whole.layout
        size = len(self.whole.centre)
        notes = []
        if self.is_thinned:
            notes.append(f"It is predicted at {len(self.places):,} of its {size:,} points.")
        if len(layout.shape) > 2:
            notes.append("It is a slice through the middle of the further dimensions.")
        described: dict[str, Any] = {"size": size, "places": exact(self.places.astype(float))}
        drawn = np.arange(len(self.places))
        if self.grid is None:
            axis = axis_of(self.whole)[self.places]
            described |= {"axis": exact(axis), "axisScale": scale_for(axis)}
            described["hasAxis"] = layout.axis is not None
        else:
            drawn = np.searchsorted(self.places, self.grid.ravel())
            described |= {"grid": self.grid.shape, "drawn": drawn.tolist()}
        if self.whole.span:  # the profiles open where the most runs have a value
            starts, ends = layout.ends.T[:, :, None]
            reached = ((starts <= axis) & (axis <= ends)).sum(axis=0)
            drawn = drawn[reached == reached.max()]
        most_varied = int(drawn[self.response.deviation[drawn].argmax()])
        return described | {"position": most_varied, "note": " ".join(notes)}


def ends_of(values: Floats) -> list[float]:
    known = values[np.isfinite(values)]
    return [float(known.min()), float(known.max())] if known.size else []
