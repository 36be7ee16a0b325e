"""Single cases: a circuit simulator, a model of where runs fail, and a constrained design."""

import shutil
import time
import tracemalloc
from pathlib import Path
from typing import Any

import moocore
import numpy as np
import pandas as pd
from suite import Suite, grid, markdown
from truth import hypervolume_share

import surrogate as sg
from surrogate.emulator.failures import success_model
from surrogate.studyfile.study_file import read_study_file
from surrogate_simulators.functions import cube

AMPLIFIER = Path(__file__).parents[1] / "amplifier" / "amplifier.toml"


def measure_circuit(seed: int) -> dict[str, float]:
    file = read_study_file(AMPLIFIER)
    goals = file.keys.maximize
    blind = (
        sg.Study(file.simulator, file.space, seed=seed)
        .explore(1000)
        .query(" and ".join(file.keys.subject_to))
    )
    found = sg.Study(file.simulator, file.space, seed=seed).optimize(**file.goals, budget=100).front
    blind, found = (-table[goals].to_numpy() for table in (blind, found))
    reference = np.vstack([blind, found])
    reference = reference[moocore.is_nondominated(reference)]
    return {
        "hypervolume at 100 runs / at 1,000 blind runs": hypervolume_share(found, reference)
        / hypervolume_share(blind, reference)
    }


def measure_failures(folder: str, runs: int, seed: int) -> dict[str, float]:
    from sklearn.metrics import roc_auc_score

    table = (
        sg.read_table(Path(folder, "pop_failures.dat"))
        .sample(frac=1, random_state=seed)
        .to_numpy(float)
    )
    x = table[:, 2:20]
    worked = table[:, 20] == 1
    chance = success_model(cube(18), x[:runs], worked[:runs], seed)(x[runs:])
    return {"area under the ROC curve": float(roc_auc_score(worked[runs:], chance))}


def measure_design(kind: str, region: str) -> dict[str, Any]:
    total, squares = (" + ".join(f"x{j}{power}" for j in range(1, 21)) for power in ("", "**2"))
    space = sg.Space(
        *cube(20), constraints=[{"curved": f"{squares} <= 5", "mixture": f"{total} == 1"}[region]]
    )
    sg.design(cube(2), 5)  # so that no import is timed
    start = time.perf_counter()
    sg.design(space, 200, kind)
    seconds = time.perf_counter() - start
    tracemalloc.start()
    sg.design(space, 200, kind)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"seconds": seconds, "peak MB": peak / 1e6}


def report_failures(results: pd.DataFrame, _: Path) -> str:
    return markdown(results.drop(columns=["folder", "seed"]).groupby("runs").mean(), ".3g")


CIRCUIT = Suite(
    lambda s: grid(seed=s.seeds(3)) if shutil.which("ngspice") else [],
    measure_circuit,
    lambda results, _: markdown(results, ".3g", index=False),
)
FAILURES = Suite(
    lambda s: grid(folder=[str(s.data)], runs=[100, 360], seed=s.seeds(5)) if s.data else [],
    measure_failures,
    report_failures,
)
DESIGNS = Suite(
    lambda s: grid(kind=["uniform", "lhs"], region=["curved", "mixture"]),
    measure_design,
    lambda results, _: markdown(results, ".3g", index=False),
)
