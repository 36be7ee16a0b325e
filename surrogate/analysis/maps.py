"""The indices of every value of a field, from the covariances of its few components."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from surrogate.analysis.indices import Groups, as_shares
from surrogate.arrays import Floats, chunks
from surrogate.emulator.response import Response


class Components(Protocol):
    @property
    def method(self) -> str: ...

    def second(self) -> Floats: ...

    def covariances(self, groups: Groups) -> Floats:
        """(3, rows, components, components): the first-order and total parts, and the whole."""


@dataclass(frozen=True)
class FieldMap:
    """A value is a sum of components, so each of its variances is a quadratic form in theirs."""

    whole: Components
    response: Response
    unexplained: Floats  # (steps,): held-out square errors, as shares of the variance
    _covariances: dict[str, Floats] = field(default_factory=dict)

    @property
    def method(self) -> str:
        return self.whole.method

    @property
    def columns(self) -> list[Any]:
        return list(range(len(self.response.centre)))

    def shares(self, groups: Groups) -> Floats:
        if (key := repr(groups)) not in self._covariances:  # the bounds ask again
            self._covariances[key] = self.whole.covariances(groups)
        covariances = self._covariances[key]
        parts = []
        for steps in chunks(len(self.response.centre), covariances[..., 0].size):
            basis = self.response.basis[:, steps]
            basis = basis / np.maximum(np.abs(basis).max(axis=0), 1e-300)
            parts.append(as_shares(*((covariances @ basis) * basis).sum(axis=2)))
        return np.concatenate(parts, axis=-1)

    def bounds(self, groups: Groups) -> Floats:
        """A share is the squared sine of an angle between the function and a subspace.

        An error of this size can turn the function by no more than the angle whose squared sine is
        the unexplained share.
        """
        angles = np.arcsin(np.sqrt(self.shares(groups)))
        turn = np.arcsin(np.sqrt(np.minimum(self.unexplained, 1)))
        return np.asarray(
            np.sin(np.clip(np.stack([angles - turn, angles + turn], axis=1), 0, np.pi / 2)) ** 2
        )

    def second(self) -> Floats:
        return self.whole.second()

    def by_step(self) -> None:
        return None
