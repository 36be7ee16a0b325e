"""The kinds of value that an output takes, and their stored form: JSON, with fields as binary."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from surrogate.arrays import Floats

_STORED_TYPE = "<f8"


@dataclass(frozen=True)
class Curve:
    """Values along an increasing axis, which may differ from run to run."""

    axis: list[float]
    values: list[float]


@dataclass(frozen=True)
class Field:
    """An array whose bytes are fetched only when it is used. Its `digest` names them."""

    shape: tuple[int, ...]
    digest: str
    fetch: Callable[[], bytes] = field(compare=False, repr=False)

    @classmethod
    def of(cls, array: Floats) -> "Field":
        content = np.asarray(array, dtype=_STORED_TYPE).tobytes()
        return cls(array.shape, hashlib.sha256(content).hexdigest(), partial(bytes, content))

    def array(self) -> Floats:
        return np.frombuffer(self.fetch(), dtype=_STORED_TYPE).reshape(self.shape)


Value: TypeAlias = float | list[float] | Curve | Field


def as_array(value: Value) -> Floats:
    """Its numbers, without a curve's axis."""
    if isinstance(value, Field):
        return value.array()
    return np.asarray(value.values if isinstance(value, Curve) else value, dtype=float)


def shape_of(value: Value) -> tuple[int, ...]:
    """Without reading a field."""
    return value.shape if isinstance(value, Field) else as_array(value).shape


def outputs_to_json(outputs: Mapping[str, Value]) -> str:
    """A field appears by its digest. Whoever stores this text stores `fields_of` with it."""
    return json.dumps(outputs, default=_described)


def fields_of(outputs: Mapping[str, Value]) -> list[Field]:
    return [value for value in outputs.values() if isinstance(value, Field)]


def outputs_from_json(text: str, fetch: Callable[[str], bytes]) -> dict[str, Value]:
    """`fetch` gives the bytes that a digest names."""
    return {
        name: _rebuilt(value, fetch) if isinstance(value, dict) else value
        for name, value in json.loads(text).items()
    }


def _described(value: Curve | Field) -> dict[str, Any]:
    if isinstance(value, Curve):
        return {"axis": value.axis, "values": value.values}
    return {"shape": value.shape, "digest": value.digest}


def _rebuilt(entry: dict[str, Any], fetch: Callable[[str], bytes]) -> Curve | Field:
    if "digest" in entry:
        return Field(tuple(entry["shape"]), entry["digest"], partial(fetch, entry["digest"]))
    return Curve(**entry)
