"""The kernel a(x) a(x') prod_j [1 - share_j + share_j * correlation_j(x_j, x'_j)].

A share (rho) near 0 switches its input off, and small shares favour additive functions. Each input
may be warped, and the amplitude a(x) may grow exponentially along each. Both keep it a product.
"""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats
from surrogate.models.factors import WARP_REACH, warped
from surrogate.models.kernel_loops import kernel_matrix
from surrogate.models.products import Block
from surrogate.models.tiles import Centres, prepared

# Labels sit at whole numbers, so this length scale makes any two of them uncorrelated.
LABEL_LENGTH = 1e-3


def from_middle(x: Floats) -> Floats:
    return np.asarray(np.clip(x - 0.5, -WARP_REACH, WARP_REACH))


@dataclass(frozen=True)
class Kernel:
    """Every array has one entry for each input."""

    matern: bool
    lengths: Floats
    shares: Floats
    warps: Floats
    slopes: Floats

    def positions(self, x: Floats) -> Floats:
        """(inputs, points): the warped features, in length scales."""
        straight = warped(x, self.warps) if self.warps.any() else x - 0.5
        return np.ascontiguousarray((straight / self.lengths).T)

    def amplitude(self, x: Floats) -> Floats:
        return np.exp(from_middle(x) @ self.slopes)

    def between(self, left: Floats, right: Floats) -> Floats:
        """The kernel without its amplitude, between two sets of `positions`."""
        return kernel_matrix(left, self.centres(right), False)

    def centres(self, positions: Floats) -> Centres:
        return prepared(positions, self.shares, self.matern)

    def block(self, centres: Floats) -> Block:
        return tuple(
            {
                "kind": "kernel",
                "matern": self.matern,
                "centres": centres[:, j],
                "length": float(self.lengths[j]),
                "share": float(self.shares[j]),
                "warp": float(self.warps[j]),
                "slope": float(self.slopes[j]),
            }
            if self.shares[j]
            else {"kind": "one", "terms": len(centres)}
            for j in range(len(self.shares))
        )
