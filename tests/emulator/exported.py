"""Emulators of every kind, and ways to run their exports. Each gives outputs flattened in order."""

import ctypes
import json
import runpy
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import surrogate as sg
from surrogate.emulator import export
from surrogate.emulator.emulator import state_of
from surrogate.models import gp
from surrogate.space.space import from_unit, settled, to_frame
from tests.fidelity import pairs
from tests.helpers import allowing, explored

STORED = Path(__file__).parents[1] / "stored"
EVALUATOR = Path(export.__file__).with_name("evaluator.js")
STRICT = ["-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Werror"]
EVERY_INPUT = sg.Space(
    sg.Real("load", 1, 100, log=True, unit="kN"),
    sg.Real("gauge", 0, 1, step=0.1),
    sg.Integer("cells", 8, 512, log=True, unit="cells"),
    sg.Choice("grade", ["low", "mid", "high"], ordered=True),
    sg.Choice("pump", ["on", "off", "spare"]),
    sg.Real("speed", 0, 2, when="pump != 'off' and gauge <= 0.7"),
    sg.Uncertain("wind", stats.norm(10, 2)),
    sg.Uncertain("crack", stats.lognorm(1.5)),
)
HOSTILE = [
    '"); boom("\\',
    "*/ boom /*",
    "??/\n#error boom\r\t\x01",
    "<a b='&amp;'>]]> %s%n {{ 1 }} '''",
    "größe 梁 \U0001f600" + "x" * 5000,
]
AB = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1))


def plant(load, gauge, cells, grade, pump, speed, wind, crack):
    y = np.sin(np.log(load)) * (1 + gauge) + 4 / cells + len(grade) / 4 + 0.3 * len(pump)
    y += (speed or 0) ** 2 / 3 + wind / 8 + np.log1p(crack) / 2
    return {"y": y, "positive": np.exp(y), "constant": 2.5}


def arrays(a, b):
    steps = np.linspace(0, 1, 5)
    early = np.linspace(a, 10 + 20 * a, 40 + int(9 * b))
    share = (early - a) / (10 + 19 * a)
    late = np.linspace(0, 10 + 20 * a, 50)
    return {
        "series": np.exp(a * steps + b),
        "field": np.outer(steps + a, [b, 1, a]),
        "flat": steps,
        "stretched": pd.Series(4 - (0.3 + 0.4 * b) * share - share**12, index=early),
        "standing": pd.Series((1 + b) * np.tanh(late - 6), index=late),
    }


def noisy(a, b, seed):
    return np.exp(2 * a) * np.sin(4 * b) + np.random.default_rng(seed).normal(0, 0.02 + 0.3 * a)


def sparse():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gp, "MOST_EXACT", 20)
        return explored(noisy, AB, 60).fit("gp")


def levels():
    def three(a, b, mesh):
        return pairs.truth(a, b) + {"coarse": np.sin(5 * a * b) + a, "mid": a / 5, "fine": 0}[mesh]

    space = sg.Space(sg.Fidelity("mesh", {"coarse": 1, "mid": 4, "fine": 20}), *AB)
    return sg.fit(pairs.table(three, {"coarse": 60, "mid": 22, "fine": 6}), space=space)


@cache
def hostile():
    """Its names, labels and units would end a string, a comment or a tag."""
    space = sg.Space(
        sg.Real(HOSTILE[0], 0, 1, unit=HOSTILE[1]),
        sg.Choice("inside", HOSTILE),
        sg.Real(HOSTILE[2], 0, 1, when="inside != '*/ boom /*'"),
    )
    table = sg.design(space, 24)
    first = table[HOSTILE[0]]
    outputs = {HOSTILE[3]: first + table["inside"].map(len) % 3, HOSTILE[4]: first**2}
    with allowing(sg.SurrogateWarning):
        return sg.fit(table.assign(**outputs), list(outputs), space=space, model="chaos")


CASES = {
    "inputs": lambda: explored(plant, EVERY_INPUT, 50).fit(log_outputs=["positive"]),
    "chaos": lambda: explored(plant, EVERY_INPUT, 50).fit("chaos"),
    "arrays": lambda: explored(arrays, AB, 16).fit("gp", log_outputs=["series"]),
    "noisy": lambda: explored(noisy, AB, 120).fit(),
    "constant": lambda: explored(lambda a, b: 1.5, AB, 4).fit(),
    "sparse": sparse,
    "levels": levels,
    **{
        f"format-1-{model}": lambda model=model: sg.load(STORED / f"format-1/{model}.emulator")
        for model in ("auto", "chaos", "neural", "variational")
    },
}
every_case = pytest.mark.parametrize("case", CASES)
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
needs_node = pytest.mark.skipif(not shutil.which("node"), reason="needs node")


@cache
def fitted(case):
    with allowing(sg.SurrogateWarning):
        return CASES[case]()


def some_codes(space, count=40):
    return from_unit(space, np.random.default_rng(1).uniform(0.02, 0.98, (count, len(space))))


def flattened(table):
    return np.hstack([np.stack(table[name]).reshape(len(table), -1) for name in table])


def predicted(emulator, codes):
    with allowing(sg.ExtrapolationWarning):
        return flattened(emulator.predict(to_frame(emulator.space, codes)))


def assert_predicts(emulator, codes, values):
    """To within a millionth of each output's spread, with NaN in the same places."""
    responses = state_of(emulator).responses.values()
    spreads = np.concatenate([np.nanstd(response.observed, axis=0) for response in responses])
    unit = np.maximum(spreads, 1e-7)
    np.testing.assert_allclose(values / unit, predicted(emulator, codes) / unit, rtol=0, atol=1e-6)


def in_python(emulator, codes, folder):
    emulator.export(folder / "model.py")
    module = runpy.run_path(str(folder / "model.py"))
    points = to_frame(emulator.space, codes).to_dict("list")
    outputs = module["predict"](**points).values()
    return np.hstack([v.reshape(len(codes), -1) for v in outputs]), module["inside"](**points)


def run(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def in_c(emulator, codes, folder):
    emulator.export(folder / "model.c")
    building = ["-O1", "-shared", "-fPIC", "model.c", "-lm", "-o", "model.so"]
    run("cc", "-std=c99", *STRICT, *building, folder=folder)
    library = ctypes.CDLL(str(folder / "model.so"))
    size = sum(len(response.centre) for response in state_of(emulator).responses.values())
    points = np.ascontiguousarray(codes)
    values = np.full((len(codes), size), -1e300)
    for point, row in zip(points, values, strict=True):
        library.model_predict(point.ctypes, row.ctypes)
    return values, np.array([library.model_inside(point.ctypes) for point in points])


def inside(emulator, codes):
    state = state_of(emulator)
    return ~state.outside(settled(state.space, codes)).any(axis=1)


def in_node(data, codes, body):
    """The value at each point of a JavaScript expression in `model` and `codes`."""
    script = f"""{EVALUATOR.read_text()}
        const [data, points] = JSON.parse((await import("node:fs")).readFileSync(0, "utf8"));
        const model = load(data);
        const flat = (outputs) => Object.values(outputs).flatMap((values) => [...values]);
        console.log(JSON.stringify(points.map((codes) => {body})));"""
    points = np.where(np.isnan(codes), None, codes).tolist()
    printed = subprocess.run(
        ["node", "--input-type=module", "-e", script],
        input=json.dumps([data, points], allow_nan=False),
        capture_output=True,
        text=True,
    )
    assert printed.returncode == 0, printed.stderr
    return np.array(json.loads(printed.stdout), dtype=float)
