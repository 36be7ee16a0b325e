"""Outputs that come in steps, as counts and the figures that a program prints do."""

import ast

import numpy as np

from surrogate.arrays import Floats

_NEAREST = 8  # values. Farther ones may have other decimals, under a format such as %.3g.
_MOST_DIGITS = 6
_FLOAT_ERROR = 1e-6  # of a step


def step_near(values: Floats, level: float) -> float:
    """The greatest decimal step that the values near the level are multiples of, or 0."""
    distinct = np.unique(values)
    near = distinct[np.argsort(abs(distinct - level))[:_NEAREST]]
    unit = 10.0 ** (np.ceil(np.log10(abs(near).max())) - _MOST_DIGITS)
    counts = np.round(near / unit)
    if abs(near / unit - counts).max() > _FLOAT_ERROR:
        return 0.0
    return float(np.gcd.reduce(counts.astype(np.int64)) * unit)


def continuity_correction(test: type[ast.cmpop], level: float, step: float) -> float:
    """What takes the level to midway between the two steps where the verdict changes."""
    if not step:
        return 0.0
    if test in (ast.Gt, ast.LtE):
        return float((np.floor(level / step + _FLOAT_ERROR) + 0.5) * step - level)
    return float((np.ceil(level / step - _FLOAT_ERROR) - 0.5) * step - level)
