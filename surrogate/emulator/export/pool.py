"""The arrays and blocks of a portable emulator, each held once however many models use it."""

import base64
import json
from typing import Any

import numpy as np

from surrogate.arrays import Array, Floats
from surrogate.models.factors import factor
from surrogate.models.products import Block, SumOfProducts


class Pool:
    def __init__(self) -> None:
        self.arrays: list[dict[str, Any]] = []
        self.blocks: list[dict[str, Any]] = []
        self._positions: dict[object, int] = {}

    def array(self, values: Array) -> dict[str, int]:
        """A reference to the values, which are kept as base64 of little-endian doubles by rows."""
        data = base64.b64encode(np.asarray(values, dtype="<f8").tobytes()).decode()
        entry = {"shape": list(values.shape), "data": data}
        return {"array": self._position(self.arrays, entry, (values.shape, data))}

    def block(self, block: Block) -> int:
        """The position of some terms. Only the inputs that they depend on have a factor."""
        factors = [
            {"input": j} | {key: self._plain(value) for key, value in part.items()}
            for j, part in enumerate(block)
            if part["kind"] != "one"
        ]
        entry = {"terms": term_count(block), "factors": factors}
        return self._position(self.blocks, entry, json.dumps(entry))

    def sum(self, functions: SumOfProducts, column: int = 0) -> dict[str, Any]:
        """One of the functions, without the blocks that it gives no weight."""
        ends = np.cumsum([term_count(block) for block in functions.blocks])
        weights: list[Floats] = np.split(functions.weights[:, column], ends[:-1])
        parts = [
            {"block": self.block(block), "weights": self.array(own)}
            for block, own in zip(functions.blocks, weights, strict=True)
            if own.any()
        ]
        return {"offset": float(functions.offset[column]), "parts": parts}

    def _plain(self, value: Any) -> Any:
        return self.array(value) if np.ndim(value) else np.asarray(value).item()

    def _position(self, entries: list[dict[str, Any]], entry: dict[str, Any], key: object) -> int:
        if key not in self._positions:
            self._positions[key] = len(entries)
            entries.append(entry)
        return self._positions[key]


def term_count(block: Block) -> int:
    return int(factor(np.zeros(1), block[0]).shape[1])
