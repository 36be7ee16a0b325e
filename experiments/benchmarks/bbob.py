"""One objective on the BBOB functions: plain, with whole numbers, and with noise.

The search was chosen on instances 1 to 5, so these start at 11.
"""

from pathlib import Path
from typing import Any

import landscapes
import pandas as pd
from regrets import compared, searched, time_over
from suite import Case, Settings, Suite, grid, markdown

PEERS = ["GPSampler", "COBYQA", "lq-CMA-ES"]
# Each family's maker, and its number of functions.
FAMILIES = {
    "bbob": (landscapes.bbob, 24),
    "bbob-mixint": (landscapes.bbob_mixint, 24),
    "bbob-noisy": (landscapes.bbob_noisy, 30),
}
# Family, inputs, and number of instances.
SETS = [
    ("bbob", 5, 5),
    ("bbob", 2, 1),
    ("bbob", 10, 1),
    ("bbob-mixint", 5, 1),
    ("bbob-noisy", 5, 1),
]
GROUPS = {
    "separable": range(1, 6),
    "mild valleys": range(6, 10),
    "narrow valleys": range(10, 15),
    "many optima, with a trend": range(15, 20),
    "many optima, little trend": range(20, 25),
}


def cases(settings: Settings) -> list[Case]:
    found = []
    for family, inputs, instances in settings.some(SETS):
        problems = {
            "family": [family],
            "inputs": [inputs],
            "instance": [11 + k for k in settings.seeds(instances)],
            "function": settings.some(range(1, FAMILIES[family][1] + 1)),
        }
        found += grid(**problems, method=["ours", *PEERS], batch=[5])
        if (family, inputs) == ("bbob", 5):
            found += grid(**problems, method=["ours"], batch=[1])
    return found


def measure(
    family: str, inputs: int, instance: int, function: int, method: str, batch: int
) -> dict[str, Any]:
    """Only we run in batches: a peer sees each result before it chooses its next run."""
    landscape = FAMILIES[family][0](function, inputs, instance)
    options = {"batch": batch} if method == "ours" else {}
    return searched(landscape, method, 100 * instance + function, **options)


def _row(results: pd.DataFrame, batch: int = 5) -> dict[str, str]:
    results = results[(results.method != "ours") | (results.batch == batch)]
    regrets = results.pivot(index=["function", "instance"], columns="method", values="regret")
    ratios = {peer: compared(regrets.ours, regrets[peer]) for peer in PEERS}
    return ratios | {"seconds, ours / GPSampler's": time_over(results, "GPSampler")}


def report(results: pd.DataFrame, _: Path) -> str:
    rows = {}
    for (family, inputs), part in results.groupby(["family", "inputs"], sort=False):
        rows[f"{family}, {inputs} inputs"] = _row(part)
        if (part.batch == 1).any():
            rows["… with `batch=1`"] = _row(part, batch=1)
            for name, functions in GROUPS.items():
                if (chosen := part.function.isin(functions)).any():
                    rows[f"… {name} (f{functions[0]} to f{functions[-1]})"] = _row(part[chosen])
    return markdown(pd.DataFrame(rows).T)


BBOB = Suite(cases, measure, report)
