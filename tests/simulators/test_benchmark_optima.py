"""The constrained benchmarks measure regret from these optima."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

BENCHMARKS = Path(__file__).parents[2] / "experiments" / "benchmarks"


def local_optimum(problem, start):
    """SLSQP's least value from a start in the unit cube, or infinity if it ends infeasible."""
    found = minimize(
        lambda unit: problem.evaluate(problem.at(unit))[0] / abs(problem.optimum),
        start,
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints={"type": "ineq", "fun": lambda unit: -problem.evaluate(problem.at(unit))[1:]},
        options={"ftol": 1e-12},
    )
    value, *violations = problem.evaluate(problem.at(found.x))
    return value if max(violations) < 1e-8 else np.inf


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
@pytest.mark.parametrize(
    "name", ["pressure vessel", "spring", "speed reducer", "welded beam", "g01", "g18", "g19"]
)
def test_scipy_reaches_the_known_optimum_and_no_lower(name, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    problem = import_module("constrained_problems").PROBLEMS[name]
    rng = np.random.default_rng(0)
    # g01 and g18 have local optima, and g18's feasible points all lie near the centre.
    spread = 0.05 if name == "g18" else 0.5
    count = 8 if name in ("g01", "g18", "spring") else 3
    starts = 0.5 + rng.uniform(-spread, spread, (count, len(problem.low)))
    least = min(local_optimum(problem, start) for start in starts)
    assert least == pytest.approx(problem.optimum, rel=1e-7)
