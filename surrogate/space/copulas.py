"""Dependence between inputs. A copula acts on their units, so each keeps its own distribution."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy import special

from surrogate.arrays import Floats, Mask
from surrogate.errors import InputError, whole_number
from surrogate.space.minimum_information import MinimumInformationCopula


@runtime_checkable
class Copula(Protocol):
    """Its members are kept out of the public classes: use the functions below."""

    @property
    def _size(self) -> int: ...

    def _coupled(self, unit: Floats, known: Mask) -> Floats: ...

    def _log_density(self, unit: Floats) -> Floats: ...

    def _describe(self) -> dict[str, Any]: ...


class GaussianCopula:
    """Dependence between inputs, given as the correlation of their normal scores.

    Args:
        correlation: one number for a pair of inputs, or a positive definite matrix.

    Examples:
        >>> copula = sg.GaussianCopula(0.8)
        >>> space = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1), copulas={("a", "b"): copula})
        >>> copula.correlation.tolist()
        [[1.0, 0.8], [0.8, 1.0]]
    """

    def __init__(self, correlation: float | Sequence[Sequence[float]] | Floats) -> None:
        try:
            matrix = np.array(correlation, dtype=float)
        except (TypeError, ValueError):
            matrix = np.empty(0)
        if matrix.ndim == 0:
            matrix = np.where(np.eye(2), 1.0, matrix)
        square = matrix.ndim == 2 and 1 < len(matrix) == matrix.shape[1]
        if not (square and np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
            raise InputError(
                "correlation must be a number, or a symmetric matrix with 1 on its diagonal."
            )
        if np.linalg.eigvalsh(matrix).min() < 1e-10:
            raise InputError(
                "No inputs can have these correlations: the matrix is not positive definite. "
                "Move them nearer to 0."
            )
        self._matrix = matrix

    @property
    def correlation(self) -> Floats:
        """A copy of the correlation matrix."""
        return self._matrix.copy()

    def sample(self, n: int, seed: int = 0) -> Floats:
        """Draw from the copula.

        Args:
            n: how many draws.
            seed: the same seed gives the same result.

        Returns:
            Dependent uniforms, with a row for each draw and a column for each input.
        """
        unit = np.random.default_rng(seed).random((whole_number("n", n, 0), self._size))
        return self._coupled(unit, np.zeros(self._size, dtype=bool))

    def __repr__(self) -> str:
        return f"GaussianCopula({self._matrix.tolist()})"

    @property
    def _size(self) -> int:
        return len(self._matrix)

    def _coupled(self, unit: Floats, known: Mask) -> Floats:
        order = np.argsort(~known, kind="stable")
        count = int(known.sum())
        root = np.linalg.cholesky(self._matrix[np.ix_(order, order)])
        scores = special.ndtri(np.clip(unit[:, order], 1e-15, 1 - 1e-15))
        scores[:, :count] = scores[:, :count] @ np.linalg.inv(root[:count, :count]).T
        return np.where(known, unit, special.ndtr(scores @ root.T)[:, np.argsort(order)])

    def _log_density(self, unit: Floats) -> Floats:
        scores = special.ndtri(np.clip(unit, 1e-15, 1 - 1e-15))
        change = np.linalg.inv(self._matrix) - np.eye(self._size)
        squares = np.sum(scores @ change * scores, axis=1)
        return np.asarray(-(squares + np.linalg.slogdet(self._matrix)[1]) / 2)

    def _describe(self) -> dict[str, Any]:
        return {"correlation": self._matrix.tolist()}


def copula_size(copula: Copula) -> int:
    """How many inputs it joins."""
    return copula._size


def coupled(copula: Copula, unit: Floats, known: Mask) -> Floats:
    """Keep the `known` columns, and turn the others' uniforms into draws given them."""
    return copula._coupled(unit, known)


def copula_log_density(copula: Copula, unit: Floats) -> Floats:
    """(rows,): the logarithm of its density at these units."""
    return copula._log_density(unit)


def describe_copula(copula: Copula) -> dict[str, Any]:
    """As JSON, for stored files."""
    return copula._describe()


def rebuild_copula(description: Mapping[str, Any]) -> Copula:
    if "answers" in description:
        return MinimumInformationCopula(description["answers"])
    return GaussianCopula(description["correlation"])
