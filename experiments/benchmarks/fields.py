"""A large field's cost and its indices against quadrature, and ragged curves against new runs."""

import multiprocessing
import resource
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from suite import Suite, grid, markdown

import surrogate as sg
from surrogate.emulator.emulator import state_of
from surrogate.emulator.ragged import continued_spread, representations
from surrogate.emulator.response import NORMAL_95, Fitting
from surrogate.space.encoding import encode
from surrogate.space.space import to_features

PLUME = sg.Space(
    sg.Real("strength", 0.5, 1.5),
    sg.Real("east", 0.35, 0.65),
    sg.Real("north", 0.4, 0.6),
    sg.Real("width", 0.15, 0.25),
    sg.Real("background", 0, 0.2),
)
NODES = 7  # of the truth's Gauss rule, in each input
CHECKED = 100  # places along each side, at which the truth is integrated


def plume(x: Any, y: Any, strength: Any, east: Any, north: Any, width: Any, background: Any) -> Any:
    """A peak that moves and widens, so no few components hold it."""
    peak = np.exp(-((x - east) ** 2 + (y - north) ** 2) / (2 * width**2))
    return strength * peak + background * (1 + x)


def true_variances(places: Any) -> tuple[Any, Any]:
    """Each input's total variance (inputs, x, y), and the whole (x, y)."""
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    inputs = np.meshgrid(
        *(i.low + (i.high - i.low) * (nodes + 1) / 2 for i in PLUME), indexing="ij"
    )

    def mean(values: Any, axes: Any) -> Any:
        for axis in axes:
            values = np.average(values, axis, weights, keepdims=True)
        return values

    every = range(len(PLUME))
    rows = []
    for x in places:
        values = plume(x, places, *(part[..., None] for part in inputs))
        parts = [*([j] for j in every), every]
        rows.append([mean((values - mean(values, axes)) ** 2, every).ravel() for axes in parts])
    *totals, whole = np.swapaxes(rows, 0, 1)
    return np.array(totals), whole


def _field(side: int, runs: int) -> dict[str, float]:
    places = (np.arange(side) + 0.5) / side

    def simulator(**point: float) -> Any:
        return plume(places[:, None], places, **point)

    times = [time.process_time()]
    with tempfile.TemporaryDirectory() as folder:
        sg.Study(simulator, PLUME, path=Path(folder, "study.db")).explore(runs)
        times.append(time.process_time())
        emulator = sg.Study(None, path=Path(folder, "study.db")).fit()
        times.append(time.process_time())
        indices = sg.sobol(emulator)
        table = indices.to_frame()
        times.append(time.process_time())
        maps = np.array([indices.map(name) for name in PLUME.names])
        times.append(time.process_time())
        emulator.save(Path(folder, "saved"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # KiB, on Linux

    step = side // CHECKED
    checked = slice(step // 2, None, step)
    totals, whole = true_variances(places[checked])
    truth = totals.sum(axis=(1, 2)) / whole.sum()
    new = sg.design(PLUME, 40, "random", seed=1)
    fields = np.array([simulator(**point) for point in new.to_dict("records")])
    mean, deviation = (np.stack(part["y"]) for part in emulator.predict(new, return_std=True))
    labels = ["store, s", "fit, s", "indices, s", "maps, s"]
    return dict(zip(labels, np.diff(times).tolist(), strict=True)) | {
        "peak MB": round(peak * 1024 / 1e6),
        "components": len(state_of(emulator).responses["y"].components),
        "RMSE, held out": float(emulator.validation["rmse"]["y"]),
        "RMSE, new runs": float(np.sqrt(np.mean((mean - fields) ** 2))),
        "coverage": float(np.mean(np.abs(mean - fields) <= NORMAL_95 * deviation)),
        "worst total index error": float(np.abs(table["ST"] - truth).max()),
        "mean map error": float(np.abs(maps[:, checked, checked] - totals / whole).mean()),
    }


def measure_field(**size: Any) -> dict[str, float]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:  # a fresh process has its own peak
        return pool.apply(_field, kwds=size)


def tank(area: float, outlet: float, level: float) -> "pd.Series[float]":
    """It drains until it is empty (Torricelli)."""
    end = 2 * area * level**0.5 / outlet
    times = end * np.linspace(0, 1, int(60 + 20 * level))
    return pd.Series(level * (1 - times / end) ** 2, times)


def shaker(gain: float, damping: float, fatigue: float) -> "pd.Series[float]":
    """It is driven at a fixed frequency until it breaks."""
    times = np.linspace(0, 10 + 30 * fatigue / gain, int(300 + 100 * damping))
    return pd.Series(gain * (1 - np.exp(-damping * times)) * np.sin(times), times)


def _problem(name: str) -> tuple[Any, sg.Space]:
    if name == "battery":
        sys.path.append(str(Path(__file__).parents[1]))
        import battery_discharge as battery

        return lambda **point: battery.discharge(**point)["voltage"], battery.SPACE
    if name == "tank":
        return tank, sg.Space(
            sg.Real("area", 1, 2), sg.Real("outlet", 1, 2), sg.Real("level", 1, 4)
        )
    return shaker, sg.Space(
        sg.Real("gain", 1, 2), sg.Real("damping", 0.1, 0.5), sg.Real("fatigue", 0.2, 1)
    )


def measure_curves(problem: str, runs: int, seed: int) -> dict[str, float]:
    """Errors are over each new run's true span, as shares of the curves' deviation there."""
    simulator, space = _problem(problem)
    study = sg.Study(simulator, space, seed=seed)
    study.explore(runs)
    emulator = study.fit()
    state = state_of(emulator)
    chosen = state.responses["y"]
    axis = emulator.axis("y")
    new = sg.design(space, 100, "random", seed=100 + seed)
    curves = [simulator(**point) for point in new.to_dict("records")]
    truth = np.array([np.interp(axis, curve.index, curve, right=np.nan) for curve in curves])
    inside = np.isfinite(truth)
    scale = np.sqrt(np.nanmean((truth - pd.DataFrame(truth).mean().to_numpy()) ** 2))
    x = to_features(space, encode(space, new))

    def error(response: Any) -> float:
        return float(np.sqrt(np.nanmean((continued_spread(response, x).mean - truth) ** 2)) / scale)

    fitting = Fitting(to_features(space, state.codes), state.axes, "auto", seed, state.crowds["y"])
    held, completed, stretched = representations(fitting, chosen.observed, chosen.layout, False)
    mean, deviation, _ = continued_spread(chosen, x)
    ends = chosen.span.end.mean(x)[:, 0] / [curve.index[-1] for curve in curves]
    return {
        "held": error(held),
        "completed": error(completed),
        "stretched": error(stretched),
        "chosen": error(chosen),
        "chosen, held out": float(emulator.validation["rmse"]["y"] / scale),
        "end": float(np.sqrt(np.mean((ends - 1) ** 2))),
        "coverage": float((np.abs(mean - truth) <= NORMAL_95 * deviation + 1e-12)[inside].mean()),
    }


FIELDS = Suite(
    lambda s: [{"side": 300, "runs": runs} for runs in s.some([50, 200])],
    measure_field,
    lambda results, _: markdown(results.set_index("runs").drop(columns="side").T, ".2g"),
)
CURVES = Suite(
    lambda s: grid(
        problem=s.some(["tank", "shaker", *(["battery"] if find_spec("pybamm") else [])]),
        runs=[50],
        seed=s.seeds(3),
    ),
    measure_curves,
    lambda results, _: markdown(
        results.drop(columns=["runs", "seed"]).groupby("problem", sort=False).mean(), ".2g"
    ),
)
