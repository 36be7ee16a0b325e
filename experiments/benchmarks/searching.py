"""What 100 runs buy: fronts, single optima, each optimizer, and reduction."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from charts import dot_plot
from suite import Suite, grid, markdown
from truth import hypervolume_share, nsga2, reference_front, scored

import surrogate as sg
from surrogate_simulators.problems import PROBLEMS, Problem, hidden

RUNS = 100
# Each problem, with the number of inputs that it is hidden among.
SEEN = {"zdt1": 20, "zdt3": 20, "dtlz2": 20}
UNSEEN = {"four_bar_truss": 4, "welded_beam": 4, "kursawe": 3, "zdt2": 20}
PEERS = ["NSGA-II", "NSGA-II at 1,000", "TPE", "GPSampler"]


def optuna_search(problem: Problem, sampler: str, seed: int) -> np.ndarray:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    made = (
        optuna.samplers.TPESampler(seed=seed)
        if sampler == "TPE"
        else optuna.samplers.GPSampler(seed=seed)
    )
    study = optuna.create_study(sampler=made, directions=["minimize"] * len(problem.minimize))
    found = []

    def objective(trial: optuna.Trial) -> list[float]:
        unit = np.array([[trial.suggest_float(name, 0, 1) for name in problem.space.names]])
        objectives, violations = scored(problem, unit)
        for k, violation in enumerate(violations[0] if problem.subject_to else ()):
            trial.set_constraint(str(k), violation)
        found.append(objectives[(violations <= 0).all(axis=1)])
        return objectives[0].tolist()

    study.optimize(objective, n_trials=RUNS)
    return np.vstack(found)


def search(problem: Problem, method: str, seed: int, **options: Any) -> np.ndarray:
    if method == "ours":
        study = sg.Study(problem.simulate, problem.space, seed=seed)
        result = study.optimize(
            problem.minimize, subject_to=problem.subject_to, budget=RUNS, **options
        )
        return result.front[problem.minimize].to_numpy()
    if method.startswith("NSGA-II"):
        return nsga2(problem, RUNS if method == "NSGA-II" else 1000, 20, seed)
    return optuna_search(problem, method, seed)


def measure(
    problem: str, inputs: int, seed: int, method: str = "ours", **options: Any
) -> dict[str, float]:
    """The share of the reference front's hypervolume or, for one objective, the regret."""
    found = search(hidden(PROBLEMS[problem], inputs, seed), method, seed, **options)
    if found.shape[1] == 1:
        return {"score": float(found.min() - PROBLEMS[problem].optimum)}
    return {"score": hypervolume_share(found, reference_front(problem))}


def on(problems: list[tuple[str, int]], **axes: Any) -> list[dict[str, Any]]:
    return [
        case for name, inputs in problems for case in grid(problem=[name], inputs=[inputs], **axes)
    ]


def medians(results: pd.DataFrame, column: str) -> pd.DataFrame:
    rows = results.problem + ", " + results.inputs.astype(str) + " inputs"
    return results.pivot_table(
        index=rows.rename("problem"), columns=column, values="score", aggfunc="median", sort=False
    )


def report_fronts(results: pd.DataFrame, images: Path) -> str:
    table = medians(results, "method")[["ours", *PEERS]]
    dot_plot(
        table,
        "Share of the reference front's hypervolume",
        images / "benchmark-fronts.png",
        log=False,
    )
    ours = results[results.method == "ours"].groupby("problem", sort=False).score
    table.insert(1, "our worst seed", ours.min().to_numpy())
    table.index += ["" if name in SEEN else " (unseen)" for name in results.problem.unique()]
    return markdown(table, ".3f")


FRONTS = Suite(
    lambda s: on(
        [*s.some(UNSEEN.items()), *s.some(SEEN.items())], method=["ours", *PEERS], seed=s.seeds(5)
    ),
    measure,
    report_fronts,
)
OPTIMA = Suite(
    lambda s: on(
        s.some([("hartmann6", 6), ("hartmann6", 20), ("branin", 20)]),
        method=["ours", "GPSampler", "TPE"],
        seed=s.seeds(5),
    ),
    measure,
    lambda results, _: markdown(medians(results, "method"), ".2g"),
)
OPTIMIZERS = Suite(
    lambda s: on([("zdt1", 20)], optimizer=["nsga2", "harmony", "optuna"], seed=s.seeds(5)),
    measure,
    lambda results, _: markdown(medians(results, "optimizer"), ".3f"),
)


def timed(**case: Any) -> dict[str, float]:
    start = time.process_time()
    return measure(**case) | {"seconds": time.process_time() - start}


def report_reduction(results: pd.DataFrame, _: Path) -> str:
    names = {True: "reduced", False: "not reduced"}
    scores = medians(results, "reduce").rename(columns=names)
    seconds = medians(results.assign(score=results.seconds), "reduce").rename(columns=names)
    return markdown(scores.join(seconds, rsuffix=", s"))


AMONG_MANY = [("zdt1", 100), ("zdt1", 300), ("branin", 100), ("branin", 300), ("hartmann6", 100)]
REDUCTION = Suite(
    lambda s: on(
        s.some([("four_bar_truss", 4), *AMONG_MANY]), reduce=[True, False], seed=s.seeds(3)
    ),
    timed,
    report_reduction,
)
