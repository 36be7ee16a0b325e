"""The profiler and the contour in a browser, against `predict`."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import surrogate as sg
from surrogate.report import profiler_data
from tests.helpers import ABC, bumpy, explored, lin

pytestmark = [
    pytest.mark.xdist_group("report"),
    pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning"),
]

MIXED = sg.Space(
    sg.Real("gap", 1e-6, 3e-6, unit="m"),
    sg.Real("rate", 0.01, 100, log=True),
    sg.Real("gauge", 0.1, 0.7, step=0.1),
    sg.Integer("cells", 2, 4096, log=True),
    sg.Integer("ribs", 3, 15, step=4),
    sg.Choice("pump", ["on", "off"]),
    sg.Real("speed", -1, 1, when="pump == 'on'"),
    sg.Uncertain("load", stats.norm(10, 2)),
)


def mixed(gap, rate, gauge, cells, ribs, pump, speed, load):
    y = np.sin(1e6 * gap) + np.log(rate) * gauge / 4 + np.log(cells) / 9 + (speed or 0) ** 2
    return {"y": y + ribs / 20, "z": np.exp(y + load / 5)}


def expected(emulator, point, output, log=False):
    mean, deviation = (part[output][0] for part in emulator.predict(point, return_std=True))
    sides = np.array([0, -1.959964, 1.959964])
    if log:
        return mean * np.exp(sides * deviation / mean)
    return mean + np.multiply.outer(sides, deviation)


def test_every_kind_of_input_reaches_both_bounds_by_keyboard_and_agrees_with_predict(read):
    emulator = explored(mixed, MIXED, 40, units={"z": "kg"}).fit("gp", log_outputs="z")
    reader = read(emulator)

    def check():
        for name in "yz":
            truth = expected(emulator, reader.point(), name, log=name == "z")
            assert reader.prediction(name) == pytest.approx(truth, rel=1e-4)

    for item in MIXED:
        if item.name in ("pump", "load"):
            continue
        for key, bound in (("End", item.high), ("Home", item.low)):
            reader.slider(item.name).press(key)
            assert reader.point()[item.name] == bound
        for _ in range(16 if item.name == "cells" else 2):
            reader.page.keyboard.press("ArrowRight")
        assert item.low < reader.point()[item.name] < item.high
        check()
    assert (reader.point()["gauge"], reader.point()["ribs"]) == (0.3, 11)
    reader.slider("load").press("End")
    assert reader.point()["load"] >= stats.norm(10, 2).ppf(0.998)
    check()
    reader.slider("pump").press("ArrowDown")
    assert reader.point()["pump"] == "off" and reader.slider("speed").is_disabled()
    check()
    assert reader.texts('[data-output="z"] .unit') == [" kg"]
    assert reader.texts('[data-input="gap"] h3') == ["gap (m)"]
    for name, start, key, bound in [
        ("rate", 99.9, "End", 100),
        ("rate", 0.01001, "ArrowLeft", 0.01),
        ("cells", 4090, "ArrowRight", 4096),
        ("gap", 4e-6, "End", 3e-6),
    ]:
        reader.enter(**{name: start})
        reader.slider(name).press(key)
        assert reader.point()[name] == bound
    reader.enter(rate=-1, gauge=0.42)
    assert reader.point()["rate"] > 0 and reader.point()["gauge"] == 0.4


def test_profiles_and_the_contour_follow_the_sliders_and_mark_a_constraint(read):
    emulator = explored(bumpy, sg.Space(*ABC, constraints="a + b <= 1.5")).fit("gp")
    reader = read(emulator)
    page = reader.page
    chart = '[data-input="a"] .chart'
    for b in (0.2, 0.9):
        reader.enter(a=0.3, b=b, c=0.5)
        truth = emulator.predict(pd.DataFrame({"a": np.linspace(0, 1, 33), "b": b, "c": 0.5}))["y"]
        bottom, top = (reader.pixels(chart, ".up", value)[1] for value in (0, 1))
        path = page.get_attribute(f"{chart} .mean", "d")[1:].split("L")
        heights = np.array([float(corner.split(",")[1]) for corner in path])
        heights += page.locator(f"{chart} svg").bounding_box()["y"]
        np.testing.assert_allclose((heights - bottom) / (top - bottom), truth, atol=0.01)
    shaded = page.locator(f"{chart} .broken").bounding_box()
    assert shaded["x"] == pytest.approx(reader.pixels(chart, ".across", 0.6)[0], abs=1)
    assert reader.verdicts()["a + b <= 1.5: met"] == "good"

    page.select_option('#contour [aria-label="Across"]', label="a")
    page.select_option('#contour [aria-label="Up"]', label="b")
    across, up = np.meshgrid(*[np.linspace(0, 1, 61)] * 2)
    truth = emulator.predict({"a": across.ravel(), "b": up.ravel(), "c": [0.5] * across.size})["y"]
    ends = reader.texts("#contour-legend > span")[0].split()[1:]
    assert list(map(float, ends)) == pytest.approx([truth.min(), truth.max()], rel=1e-3)
    assert is_hatched(reader, 0.9, 0.9) and not is_hatched(reader, 0.3, 0.3)
    page.mouse.click(*reader.place("#contour-chart", 0.9, 0.8))
    assert reader.point() == pytest.approx({"a": 0.9, "b": 0.8, "c": 0.5}, abs=0.01)
    assert reader.verdicts()["a + b <= 1.5: broken"] == "bad"
    run = emulator.runs.iloc[7]
    page.mouse.click(*reader.place("#contour-chart", run["a"], run["b"]))
    assert reader.point() == pytest.approx(run[["a", "b", "c"]].to_dict(), rel=1e-5)


def test_bands_that_do_not_fit_are_called_rough_and_a_profile_can_be_dragged(read, monkeypatch):
    monkeypatch.setattr(profiler_data, "BAND_BYTES", 0)
    emulator = explored(bumpy).fit("gp")
    reader = read(emulator)
    assert reader.texts(".tile .band")[0].startswith("roughly")
    assert "The bands of y are rough" in reader.texts("#profiler")[0]
    reader.drag(*(reader.place('[data-input="b"] .chart', b, 1) for b in (0.2, 0.8)))
    assert reader.point()["b"] == pytest.approx(0.8, abs=0.01)
    assert reader.prediction("y")[0] == pytest.approx(emulator(**reader.point())["y"], rel=1e-4)
    reader.page.click("#profiler-reset")
    assert reader.point() == dict.fromkeys("abc", 0.5)


def is_hatched(reader, *place):
    """Whether the contour has red around that place."""
    return reader.page.locator("#contour canvas").evaluate(
        """(canvas, [x, y]) => {
        const box = canvas.getBoundingClientRect();
        const copy = new OffscreenCanvas(20, 1).getContext("2d");
        copy.drawImage(canvas, Math.round(2 * (box.x - x)), Math.round(2 * (box.y - y)));
        const { data } = copy.getImageData(0, 0, 20, 1);
        return data.some((red, at) => at % 4 === 0 && red > data[at + 1] + 15); }""",
        list(reader.place("#contour-chart", *place)),
    )


def test_constraints_of_a_search_and_functions_are_marked_and_a_lost_one_is_named(read, tmp_path):
    def round_enough(a, b):
        return a**2 + b**2 < 1

    space = sg.Space(*ABC, constraints=round_enough)
    study = explored(lambda a, b, c: {"y": a + 2 * b, "z": c}, space, path=tmp_path / "s.db")
    study.optimize("y", subject_to=["z >= 0.5", "y == 1"], budget=30)
    reader = read(study, model="chaos")
    reader.enter(a=0.5, b=0.5, c=0.6)
    assert list(reader.verdicts())[1:] == [
        "round_enough: probably met",
        "z >= 0.5: met",
        "y == 1: not checked",
    ]
    reader.enter(a=0.8, b=0.8, c=0.4)
    assert {"round_enough: probably broken", "z >= 0.5: broken"} < set(reader.verdicts())
    reopened = sg.report(sg.Study(None, path=study.path), tmp_path / "r.html", model="chaos")
    assert "round_enough is not checked here" in reopened.read_text("utf-8")


def test_the_best_run_is_not_said_to_break_a_limit_that_it_met(read):
    study = explored(lambda a, b, c: {"y": a, "z": bumpy(a, b, c) + np.sin(999 * a) / 9})
    runs = study.runs
    misses = study.fit("chaos").predict(runs)["z"].to_numpy() - runs["z"]
    run = misses[misses > 1e-3].idxmin()
    limit = f"z <= {runs['z'][run] + 1e-6:.7f}"
    goal = f"abs(y - {runs['y'][run]})"
    assert study.optimize(goal, subject_to=limit, budget=len(runs)).best.name == run
    reader = read(study, model="chaos")
    assert reader.verdicts()[f"{limit}: met in run {run}, within the band"] == "unsure"
    reader.enter(a=runs["a"][run] + 1e-5)
    assert reader.verdicts()[f"{limit}: broken, within the band"] == "bad"


def test_a_point_far_from_any_run_is_marked_and_its_band_widens_as_in_predict(read):
    def crashing(a, b, c):
        return bumpy(a, b, c) if c < 0.7 else 1 / 0

    study = sg.Study(crashing, ABC)
    design = sg.design(ABC, 120)
    study.run(design[(design["a"] < 0.5) | (design["b"] < 0.5)])
    emulator = study.fit("chaos")
    reader = read(study, model="chaos")
    for point, words in [
        ({"a": 0.3, "b": 0.3, "c": 0.3}, "Among the runs"),
        ({"a": 0.9, "b": 0.9, "c": 0.3}, "Far from any run: the nearest"),
        ({"a": 0.3, "b": 0.3, "c": 0.75}, "Far from any run with results"),
        ({"a": 3.0, "b": 0.3, "c": 0.3}, "Far from any run: outside"),
    ]:
        reader.enter(**point)
        assert next(iter(reader.verdicts())).startswith(words)
        assert reader.prediction("y") == pytest.approx(expected(emulator, point, "y"), rel=1e-4)


def test_curves_fields_and_their_summaries_agree_with_predict(read):
    grid = np.linspace(0, 1, 80)

    def arrays(a, b, c):
        times = np.linspace(0, 1 + c, 20)
        field = a * grid[:, None] + b * grid**2
        return {
            "v": pd.Series(a + b * grid, 3 * grid),
            "t": field,
            "r": pd.Series(a * times, times),
        }

    study = explored(arrays, runs=20)
    limits = ["max(t) <= 1", "average(v * v) <= 9", "r[-1] >= 0", "r[3] >= 0"]
    study.optimize("integral(v)", subject_to=limits, budget=20)
    emulator = study.fit("chaos")
    reader = read(study, model="chaos")
    point = {"a": 0.7, "b": 0.4, "c": 0.2}
    reader.enter(**point)
    time = float(reader.texts('[data-output="r"] .name')[0].removeprefix("r at "))
    assert 0.9 < time < 1.1 and reader.prediction("r")[0] == pytest.approx(0.7 * time, rel=0.02)
    for name, key, at in (("v", "Home", 0), ("t", "End", (-1, -1))):
        reader.page.get_by_label(f"Profile {name} at").press(key)
        truth = [end[at] for end in expected(emulator, point, name)]
        assert reader.prediction(name) == pytest.approx(truth, rel=1e-4)
    assert reader.texts(".tile .name")[:2] == ["v at 0", "t[79, 79]"]
    truths = {"integral(v)": 2.7, "max(t)": 1.1, "average(v * v)": 0.49 + 0.28 + 0.16 / 3}
    for name, truth in truths.items():
        assert reader.prediction(name)[0] == pytest.approx(truth, rel=1e-3)
    assert reader.prediction("r[-1]")[0] == pytest.approx(0.7 * 1.2, rel=0.02)
    assert {"max(t) <= 1: probably broken", "r[3] >= 0: not checked"} < set(reader.verdicts())
    assert reader.page.locator("#runs-table tbody canvas").count() == 3 * 15
    assert reader.texts("#run-arrays h3") == ["v", "t", "r"]


def test_a_failure_event_is_marked(read):
    space = sg.Space(sg.Uncertain("a", stats.norm()), sg.Uncertain("n", stats.poisson(3)))
    study = explored(lambda a, n: a + n / 10, space, 20)
    study.reliability("y > 2", budget=20)
    reader = read(study, model="chaos")
    assert reader.verdicts()["Failure, y > 2: does not happen"] == "good"
    reader.enter(a=1.9, n=4.2)
    assert reader.point()["n"] == 4 and reader.verdicts()["Failure, y > 2: happens"] == "bad"


def test_a_model_that_a_browser_cannot_run_is_named_and_the_runs_still_show(read):
    reader = read(explored(lin), model=LinearRegression())
    assert "a browser cannot run the model LinearRegression" in reader.texts("#profiler")[0]
    assert not reader.texts(".card, #contour") and len(reader.listed("#runs-table")) == 15


def test_with_levels_the_top_one_is_predicted_and_only_its_runs_are_drawn(read):
    space = sg.Space(sg.Fidelity("mesh", {"coarse": 1, "fine": 5}), *ABC)
    study = sg.Study(lambda mesh, **x: bumpy(**x) + (mesh == "coarse") * (1 + x["a"]), space)
    fine = study.run(sg.design(ABC, 25)[:8].assign(mesh="fine"))
    study.run(sg.design(ABC, 25).assign(mesh="coarse"))
    emulator = study.fit("chaos")
    point = {"a": 0.3, "b": 0.6, "c": 0.9}
    for source, model in ((study, "chaos"), (emulator, "auto")):
        reader = read(source, model=model)
        reader.enter(**point)
        assert reader.point() == point
        assert reader.prediction("y") == pytest.approx(expected(emulator, point, "y"), rel=1e-4)
        reader.page.get_by_label("a from").fill("-1")
        assert reader.texts("#selection") == [f"{len(fine)} of {len(fine)} runs pass the filters."]
        assert reader.texts("#runs-count")[0].endswith(f"of {len(study.runs)} runs")
        assert f"{len(fine)} with mesh = fine" in reader.texts("#findings .trust")[0]
        assert len(reader.texts("#fidelity figure")) == 2
