"""The form that all exact models share: f(x) = offset + sum_i weight_i * prod_j factor_ij(x_j)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from surrogate.arrays import Floats, chunks
from surrogate.models.factors import factor, products

# The terms of one model: for each input, the parameters of its factor.
Block: TypeAlias = tuple[dict[str, Any], ...]


@dataclass(frozen=True)
class SumOfProducts:
    """Several functions on the same terms: weights (terms, functions), offset (functions,)."""

    blocks: tuple[Block, ...]
    weights: Floats
    offset: Floats

    def factors(self, j: int, x: Floats) -> Floats:
        """(points, terms): input j's factor of every term."""
        return np.hstack([factor(x, block[j]) for block in self.blocks])

    def uses(self, j: int) -> bool:
        return any(block[j]["kind"] != "one" for block in self.blocks)

    def __call__(self, x: Floats) -> Floats:
        """(points, functions) at features (points, inputs)."""
        values = np.empty((len(x), len(self.offset)))
        for part in chunks(len(x), len(self.weights), 1 << 17):
            terms = np.hstack([products(x[part], block) for block in self.blocks])
            values[part] = terms @ self.weights + self.offset
        return values


def combine(sums: Sequence[SumOfProducts], mixing: Floats) -> SumOfProducts:
    """Linear combinations of single functions. `mixing` is (sums, new functions)."""
    return SumOfProducts(
        tuple(block for item in sums for block in item.blocks),
        np.vstack([item.weights * row for item, row in zip(sums, mixing, strict=True)]),
        np.concatenate([item.offset for item in sums]) @ mixing,
    )
