"""The keys of an entry under [inputs]."""

from typing import Any, Literal

from surrogate.studyfile.schema import Section


class RealKeys(Section):
    type: Literal["real"] = "real"
    low: float
    high: float
    log: bool = False


class IntegerKeys(Section):
    type: Literal["integer"]
    low: int
    high: int


class ChoiceKeys(Section):
    type: Literal["choice"] = "choice"
    labels: list[Any]
