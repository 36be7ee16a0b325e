"""Accuracy for each run: Sobol' indices of test functions, and predictions on public tables."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import peers
from charts import dot_plot
from suite import Case, Settings, Suite, geometric_mean, grid, markdown
from truth import SEEN, UNSEEN, explored, on_arrays, sampled_indices, true_indices, values_at

import surrogate as sg
from surrogate_simulators.functions import FUNCTIONS

PEERS = [*peers.EMULATORS, "OpenTURNS"]
_POINTS = 8192
_LEAST_ERROR = 1e-5  # the reference indices are no better than this
_SALIB_POWERS = range(3, 19)


def index_error(function: str, method: str, seed: int) -> float:
    study = explored(function, 10, seed)
    space = FUNCTIONS[function].space
    values = study.runs[list(space.names)].to_numpy()
    y = study.runs["y"].to_numpy()
    if method == "ours":
        indices = sg.sobol(study.fit())
        return float(
            np.abs([indices.first["y"], indices.total["y"]] - true_indices(function)).max()
        )
    if method == "OpenTURNS":
        return float(
            np.abs(peers.openturns_indices(values, y, space) - true_indices(function)).max()
        )
    low = values.min(axis=0)
    span = np.ptp(values, axis=0)
    predict = peers.EMULATORS[method]((values - low) / span, y)
    # Both sides use the same points, so that the peer is not charged with the sampling error.
    found = sampled_indices(lambda points: predict((points - low) / span), space, _POINTS)
    return float(np.abs(found - sampled_indices(on_arrays(function), space, _POINTS)).max())


def salib_errors(function: str, seed: int) -> list[float]:
    """The largest index error with no emulator, for each number of base points."""
    from SALib.analyze.sobol import first_order, total_order
    from scipy.stats import qmc

    space = FUNCTIONS[function].space
    simulate = on_arrays(function)
    errors = []
    unit = qmc.Sobol(2 * len(space), rng=seed + 1).random_base2(_SALIB_POWERS[-1])
    a, b = (values_at(space, half) for half in np.hsplit(unit, 2))
    y = np.array(
        [
            simulate(a),
            simulate(b),
            *(simulate(np.where(np.arange(len(space)) == j, b, a)) for j in range(len(space))),
        ]
    )
    for power in _SALIB_POWERS:
        at_a, at_b, *mixed = y[:, : 2**power] - y[:, : 2**power].mean()
        found = [
            [np.ravel(estimate(at_a, ab, at_b))[0] for ab in mixed]
            for estimate in (first_order, total_order)
        ]
        errors.append(float(np.abs(found - true_indices(function)).max()))
    return errors


def measure_indices(function: str, method: str, seed: int) -> dict[str, Any]:
    if method == "SALib":
        return {"curve": salib_errors(function, seed)}
    slow = method == "SMT" and len(FUNCTIONS[function].space) > 10
    error = (
        peers.capped(index_error, function, method, seed)
        if slow
        else index_error(function, method, seed)
    )
    return {"error": None if error is None or np.isnan(error) else max(error, _LEAST_ERROR)}


def _salib_multiple(function: str, curves: "pd.Series[Any]", error: float) -> float:
    """How many times our runs SALib needs for our error.

    It is a lower bound where it never gets there.
    """
    curve = np.minimum.accumulate(np.median(curves.tolist(), axis=0))
    power = np.interp(-np.log(error), -np.log(curve), _SALIB_POWERS)
    inputs = len(FUNCTIONS[function].space)
    return float(2**power * (inputs + 2) / (10 * inputs))


def report_indices(results: pd.DataFrame, images: Path) -> str:
    errors = results.pivot_table(
        index="function", columns="method", values="error", aggfunc="median", sort=False
    )
    errors = errors.reindex(columns=["ours", *PEERS])
    curves = results[results.method == "SALib"].groupby("function").curve
    dot_plot(
        errors, "Largest index error at 10 runs for each input", images / "benchmark-indices.png"
    )
    parts = []
    for title, names in (
        ("Unseen functions", UNSEEN),
        ("Functions that the methods were chosen on", SEEN),
    ):
        table = errors[errors.index.isin(names)].copy()
        ratios = {
            method: geometric_mean((table["ours"] / table[method]).dropna()) for method in table
        }
        table["SALib's runs / ours"] = [
            _salib_multiple(n, curves.get_group(n), table["ours"][n]) for n in table.index
        ]
        table.loc["**ours / theirs, geometric mean; median**"] = [
            *ratios.values(),
            table.iloc[:, -1].median(),
        ]
        parts.append(markdown(table.rename_axis(title), ".2g"))
    return "\n\n".join(parts)


_FILES = {
    "buildings": (["ENB2012_data.xlsx"], ["Y1", "Y2"]),
    "yacht": (
        ["yacht_hydrodynamics.data"],
        ["Residuary resistance per unit weight of displacement"],
    ),
    "heart": (["cardiac6_parameters.csv", "cardiac6_outputs.csv"], ["TAT,a", "TAT,v"]),
    "hydrocode": (
        ["Al.trial5.design.txt", "Al_features_cdf104S.csv"],
        [f"V{k}" for k in range(1, 11)],
    ),
}


def table_cases(settings: Settings) -> list[Case]:
    if settings.data is None:
        return []
    methods = ["ours", "scikit-learn", "BoTorch"]
    return grid(
        folder=[str(settings.data)],
        table=settings.some(_FILES),
        method=methods,
        seed=settings.seeds(3),
    )


def public_table(folder: str, table: str) -> tuple[pd.DataFrame, list[str]]:
    """The runs, and the names of their outputs."""
    files, outputs = _FILES[table]
    runs = pd.concat(
        [sg.read_table(Path(folder, name)).reset_index(drop=True) for name in files], axis=1
    )
    return runs, outputs


def measure_table(folder: str, table: str, method: str, seed: int) -> dict[str, Any]:
    runs, outputs = public_table(folder, table)
    runs, count = runs.sample(frac=1, random_state=100 + seed), min(2 * len(runs) // 3, 200)
    train = runs[:count]
    test = runs[count:]
    if method == "ours":
        predicted = sg.fit(train, outputs).predict(test)
    else:
        x = runs.drop(columns=outputs).to_numpy(float)
        x = (x - x[:count].min(axis=0)) / np.ptp(x[:count], axis=0)
        predicted = {
            name: peers.EMULATORS[method](x[:count], train[name].to_numpy())(x[count:])
            for name in outputs
        }
    return {
        "errors": [
            float(np.sqrt(np.mean((predicted[n] - test[n]) ** 2)) / test[n].std()) for n in outputs
        ]
    }


def report_tables(results: pd.DataFrame, _: Path) -> str:
    results = results.assign(output=[range(len(errors)) for errors in results.errors]).explode(
        ["output", "errors"]
    )
    errors = results.astype({"errors": float}).pivot_table(
        index=["table", "output", "seed"], columns="method", values="errors", sort=False
    )
    errors["ours / the better peer"] = errors["ours"] / errors.drop(columns="ours").min(axis=1)
    table = errors.groupby("table", sort=False).agg(geometric_mean)
    table.loc["**every output**"] = errors.agg(geometric_mean)
    return markdown(table, ".2g")


INDICES = Suite(
    lambda s: grid(
        function=[*s.some(UNSEEN[::-1]), *s.some(SEEN)],
        method=["ours", *PEERS, "SALib"],
        seed=s.seeds(3),
    ),
    measure_indices,
    report_indices,
)
TABLES = Suite(table_cases, measure_table, report_tables)
