"""The event that a user asks about, checked as far as that can be done before any run."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from surrogate.analysis.tails.event import Event
from surrogate.analysis.tails.scores import NormalSpace
from surrogate.errors import InputError, listing, positive_number
from surrogate.space.constraints import parse_event
from surrogate.space.encoding import fixed_codes
from surrogate.space.space import Space, constraint_texts
from surrogate.space.tokens import mentioned_names

_LEAST_ROOM = 0.005  # of the inputs' distribution, that the constraints must leave


@dataclass(frozen=True)
class Question:
    text: str
    normal: NormalSpace
    tolerance: float

    @classmethod
    def of(
        cls, space: Space, event: str, fixed: Mapping[str, Any] | None, tolerance: float
    ) -> "Question":
        if not isinstance(event, str) or not event.strip():
            raise InputError(
                "event is one condition that means failure, such as 'stress > 1 or sag > 0.02',"
                f" not {event!r}."
            )
        if positive_number("tolerance", tolerance) >= 1:
            raise InputError(
                f"tolerance is a share of the chance, such as 0.05 for 5%, not {tolerance!r}."
            )
        normal = NormalSpace(space, fixed_codes(space, fixed))
        if not len(normal):
            raise InputError("Every input is fixed, so nothing is random. Leave one free.")
        if normal.room < _LEAST_ROOM:
            raise InputError(
                f"The constraints {listing(constraint_texts(space))} hold for under"
                f" {_LEAST_ROOM:.1%} of the inputs' distribution, which is too little to sample its"
                " tails. Fix more inputs, or work one out from the others inside the simulator."
            )
        question = cls(event, normal, float(tolerance))
        if question.early.expression.has_statistics:
            raise InputError(
                f"The event {event!r} takes a mean, std or quantile, but it must be a condition on"
                " a single run, such as 'stress > 1'."
            )
        if not question.early.outputs:
            raise InputError(f"The event {event!r} reads no output, so no run could bear on it.")
        return question

    @property
    def space(self) -> Space:
        return self.normal.space

    @property
    def early(self) -> Event:
        """With every name that is no input taken for an output."""
        return self.event(n for n in mentioned_names(self.text) if n != "pi")

    def event(self, outputs: Iterable[str], text: str | None = None) -> Event:
        names = [name for name in dict.fromkeys(outputs) if name not in self.space.names]
        return Event(self.space, parse_event(text or self.text, self.space.inputs, names))
