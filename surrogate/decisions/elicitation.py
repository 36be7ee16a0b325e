"""Questions to an expert about two inputs, and the file that keeps the answers."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from surrogate.errors import InputError, listing
from surrogate.space.inputs import Choice, Input, domain
from surrogate.space.minimum_information import MinimumInformationCopula
from surrogate.tables.decoding import decode
from surrogate.tables.files import read_bytes, replacing
from surrogate.tables.numerals import parse_number

# From the middle out to the upper tail, as in Werner (2021).
QUESTIONS = ((0.5, 0.5), (0.75, 0.5), (0.75, 0.75), (0.95, 0.75), (0.95, 0.95))
_MAX_BYTES = 1 << 20
_FORMAT_VERSION = 1
_SHOWN_ROUNDING = 5e-5  # an answer may repeat a bound as it was shown, with four digits


def read_answers(path: Path, inputs: list[str]) -> MinimumInformationCopula:
    try:
        saved = json.loads(decode(read_bytes(path, _MAX_BYTES), path))
        pair = saved["inputs"]
        answers = list(saved["answers"])
        newer = saved.get("format_version", 1) > _FORMAT_VERSION
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a file of answers from surrogate elicit: {error!r}."
        ) from error
    if newer:
        raise InputError(f"{path} comes from a newer release. Upgrade surrogate-lab.")
    if pair != inputs:
        raise InputError(
            f"{path} holds answers about {pair!r}, not about {listing(inputs)} in that order."
        )
    return MinimumInformationCopula(answers)


@dataclass
class Interview:
    first: Input
    second: Input
    path: Path

    def __post_init__(self) -> None:
        if (
            self.first is self.second
            or isinstance(self.first, Choice)
            or isinstance(self.second, Choice)
        ):
            raise InputError("Name two different inputs that are numbers.")
        self.names = [self.first.name, self.second.name]
        self.copula = (
            read_answers(self.path, self.names)
            if self.path.exists()
            else MinimumInformationCopula()
        )

    def open_questions(self) -> list[tuple[float, float]]:
        answered = {(u, v) for u, v, _ in self.copula.answers}
        return [question for question in QUESTIONS if question not in answered]

    def wording(self, u: float, v: float) -> str:
        given, asked = (
            float(domain(item).from_unit(np.array([q]))[0])
            for item, q in ((self.first, u), (self.second, v))
        )
        low, high = self.copula.bounds(u, v)
        return (
            f"Suppose {self.first.name} is above {given:.4g}, as it is {1 - u:.0%} of the time.\n"
            f"How likely is {self.second.name} to be above {asked:.4g}?\n"
            f"If they were unrelated: {1 - v:.4g}. Possible: from {low:.4g} to {high:.4g}."
        )

    def answer(self, u: float, v: float, typed: str) -> None:
        """Save the answer, or raise and leave everything as it was."""
        chance = parse_number(typed.strip().replace(",", "."), ".")
        if chance is None or not 0 <= chance <= 1:
            raise InputError(f"{typed!r} is not a probability. Type one such as 0.35 or 35%.")
        low, high = self.copula.bounds(u, v)
        if not low - _SHOWN_ROUNDING <= chance <= high + _SHOWN_ROUNDING:
            raise InputError(
                f"{chance:g} is infeasible after the earlier answers. It must lie from {low:.4g} to"
                f" {high:.4g}."
            )
        self._save(
            MinimumInformationCopula([*self.copula.answers, (u, v, min(max(chance, low), high))])
        )

    def take_back(self) -> None:
        self._save(MinimumInformationCopula(self.copula.answers[:-1]))

    def _save(self, copula: MinimumInformationCopula) -> None:
        saved = {"format_version": _FORMAT_VERSION, "inputs": self.names, "answers": copula.answers}
        with replacing(self.path) as file:
            file.write(f"{json.dumps(saved)}\n".encode())
        self.copula = copula
