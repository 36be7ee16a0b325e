"""The keys of an entry under [inputs]."""

from typing import Any, Literal

from surrogate.studyfile.schema import Section


class RealKeys(Section):
    type: Literal["real"] = "real"
    low: float
    high: float
    log: bool = False
    step: float | None = None
    when: str | None = None
    unit: str | None = None


class IntegerKeys(Section):
    type: Literal["integer"]
    low: int
    high: int
    log: bool = False
    step: int = 1
    when: str | None = None
    unit: str | None = None


class ChoiceKeys(Section):
    type: Literal["choice"] = "choice"
    labels: list[Any]
    ordered: bool = False
    when: str | None = None
    unit: str | None = None


class FidelityKeys(Section):
    type: Literal["fidelity"] = "fidelity"
    costs: dict[str, Any] | list[Any]
    labels: list[Any] | None = None
