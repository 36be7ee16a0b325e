"""Scoring a search for one objective, and comparing methods over many problems."""

import time
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from landscapes import Landscape
from solvers import SOLVERS, TOLERANCE

RUNS = 100
FLOOR = 1e-8


@cache
def warm_up(method: str) -> None:
    """Imports and compiling are not charged to the first search."""
    bowl = Landscape(lambda x: np.array([x @ x, x[0]]), -np.ones(2), np.full(2, 2), 0, 1)
    SOLVERS[method](bowl, 30, 0)


def searched(landscape: Landscape, method: str, seed: int, **options: Any) -> dict[str, Any]:
    """The true regret of the point that the method reports, and its processor time."""
    warm_up(method)
    start = time.process_time()
    x = SOLVERS[method](landscape, RUNS, seed, **options)
    seconds = time.process_time() - start
    value, *violations = landscape.evaluate(x)
    if landscape.noise_free:
        value = landscape.noise_free(x)
    return {
        "regret": float(value - landscape.optimum),
        "feasible": all(violation <= TOLERANCE for violation in violations),
        "seconds": seconds,
    }


def compared(ours: pd.Series, theirs: pd.Series) -> str:
    """The geometric mean of our regret over theirs, its 95% interval, and wins to losses.

    The index pairs the searches. Its first level names the problem, and the bootstrap draws whole
    problems, since searches of one problem are alike. A pair within 1% is a tie.
    """
    logs = np.log(ours.clip(lower=FLOOR) / theirs.clip(lower=FLOOR)).dropna()
    means = logs.groupby(level=0).mean().to_numpy()
    draws = np.random.default_rng(0).choice(means, (10_000, len(means))).mean(axis=1)
    ratio, low, high = map(_rounded, np.exp([means.mean(), *np.quantile(draws, [0.025, 0.975])]))
    return f"**{ratio}** ({low} to {high}), {(logs < -0.01).sum()}:{(logs > 0.01).sum()}"


def _rounded(ratio: float) -> str:
    return f"{ratio:.2g}" if ratio < 99 else f"{ratio:,.0f}"


def time_over(results: pd.DataFrame, peer: str) -> str:
    """Mean seconds for a search of ours and of the peer's."""
    seconds = results.groupby("method").seconds.mean()
    return f"{seconds['ours']:.1f} / {seconds[peer]:.1f} = {seconds['ours'] / seconds[peer]:.2f}"
