"""The front, the parallel coordinates and the table in a browser, against `study.runs`."""

import csv
import re

import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from surrogate.report.array_data import array_column
from tests.helpers import ABC, allowing, explored, lin
from tests.report.scenes import AWKWARD, scene

pytestmark = pytest.mark.xdist_group("report")


def test_the_front_the_parallel_coordinates_the_tables_and_the_sliders_are_linked(read):
    study = explored(lambda a, b, c: {"y": a + c / 9, "z": 2 - a + b / 3}, runs=40)
    front = study.optimize(["y", "z"], budget=40).front
    runs = study.runs
    reader = read(study, model="chaos")
    page = reader.page
    page.select_option("#runs-size", "50")

    def check(kept):
        assert 0 < kept.sum() < len(runs)
        assert reader.listed("#runs-table") == runs.index[kept].tolist()
        assert reader.listed("#front-table") == [run for run in front.index if kept[run]]

    def between(name, low, high):
        """Halfway between two runs, so that a pixel cannot matter."""
        values = np.sort(runs[name])
        gaps = [low + np.diff(values)[low:high].argmax(), high + np.diff(values)[high:-3].argmax()]
        return [values[at : at + 2].mean() for at in gaps]

    y, z, b = (between(name, 5, 25) for name in "yzb")
    reader.drag(reader.place("#scatter", y[0], z[0]), reader.place("#scatter", y[1], z[1]))
    kept = runs["y"].between(*y) & runs["z"].between(*z)
    check(kept)
    assert page.locator("#parallel .selection:visible").count() == 2
    axis = '.column:has(title:text-is("b"))'
    reader.drag(*(reader.pixels("#parallel", axis, end) for end in b))
    check(kept & runs["b"].between(*b))
    assert float(page.get_by_label("b from").input_value()) == pytest.approx(b[0], abs=0.01)
    page.click("#front .clear-filters")
    page.check("#front-only")
    check(pd.Series(runs.index.isin(front.index)))

    first, second = front.index[1:3]
    page.mouse.click(*reader.place("#scatter", *front.loc[first, ["y", "z"]]))
    assert reader.point() == pytest.approx(runs.loc[first, list("abc")].to_dict(), rel=1e-5)
    page.press(f'#runs-table [data-run="{second}"]', "Enter")
    assert reader.point() == pytest.approx(runs.loc[second, list("abc")].to_dict(), rel=1e-5)
    assert reader.verdicts() == {f"At run {second}": "good"}
    assert page.get_attribute("#front-table .picked", "data-run") == str(second)


def test_names_stay_text_on_a_wide_screen_a_narrow_one_and_paper(read):
    study, result = scene(3)
    reader = read(study, stills=True, title="<b>x</b>")
    page = reader.page
    for ascending in (True, False):
        page.locator("#front-table").get_by_role("button", name="$y$").click()
        order = result.front.sort_values("$y$", ascending=ascending).index.tolist()
        assert reader.listed("#front-table") == order
    run = result.front.loc[order[0]]
    page.click(f'#front-table [data-run="{run.name}"]')
    assert reader.texts("#picked .inputs dt") == AWKWARD[:3]
    *numbers, label = reader.texts("#picked .inputs dd")
    assert [*map(float, numbers), label] == run[AWKWARD[:3]].tolist()
    page.fill("#runs-search", "ALERT")
    failed = study.runs.query("run_status == 'failed'")
    assert reader.listed("#runs-table") == failed.index.tolist()
    assert reader.texts("#runs-table .reason:is(td)") == failed["run_error"].tolist()
    assert page.locator("b, i").count() == 0 and page.inner_text("h1") == "<b>x</b>"
    assert "<script>alert(1)</script>" in page.inner_text("#failed")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")

    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function(
        "() => document.querySelector('#scatter svg').viewBox.baseVal.width < 360"
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size({"width": 700, "height": 700})
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert page.locator("#parallel svg").evaluate("(svg) => svg.viewBox.baseVal.width") == 700
    edges = "(all) => all.map((each) => each.getBoundingClientRect().right)"
    assert max(page.locator("table:visible, svg").evaluate_all(edges)) <= 701


def test_a_study_with_no_emulator_sorts_filters_pages_and_downloads_every_digit(read):
    def failing(a, b, c):
        return a if a < 0.02 else 1 / 0

    study = sg.Study(failing, ABC)
    with allowing(sg.SurrogateWarning):
        study.run(pd.DataFrame({"a": np.linspace(0.01, 1, 3), "b": 1 / 3, "c": 0.5}))
    study.ask(30)
    study.withdraw([5], reason="not needed")
    runs = study.runs
    reader = read(study)
    page = reader.page
    assert "no emulator" in reader.texts("#profiler")[0]
    for _ in range(2):
        page.locator("#runs-table").get_by_role("button", name="a", exact=True).click()
    order = runs.sort_values("a", ascending=False, kind="stable")
    page.click("#runs-on")
    assert reader.listed("#runs-table") == order.index[15:30].tolist()
    page.get_by_label("c from").fill("0.4")
    kept = order[order["c"] >= 0.4]
    columns = ["a", "b", "c", "y", "run_status"]
    pd.testing.assert_frame_equal(
        reader.downloaded()[columns], kept[columns], check_exact=True, check_dtype=False
    )
    page.get_by_label("Filter run_status").select_option(label="failed")
    assert reader.listed("#runs-table") == [2, 1]


def test_a_downloaded_cell_is_never_a_formula_and_reads_back(read, tmp_path):
    texts = ["=1+1", "+x", "-x", "@x", " =1", "\tx", "'=1", 'a,"b"\n=1', "é"]
    texts += ["a;=1+1;", 'a;"@x', "a;'=1"]
    space = sg.Space(sg.Choice("=k", texts), sg.Choice("n", [-1, 2]), sg.Real("x", -2, -1))
    study = sg.Study(None, space)
    study.ask(18)
    path = read(study).download().rename(tmp_path / "runs.csv")
    lines = path.read_text("utf-8-sig").splitlines(keepends=True)
    cells = [cell for mark in ",;" for row in csv.reader(lines, delimiter=mark) for cell in row]
    risky = [cell for cell in cells if re.match(r"\s*[=+\-@]|[\t\r]", cell)]
    assert risky and all(re.fullmatch(r"-[\d.]+", cell) for cell in risky)
    sg.write_table(study.runs, own := tmp_path / "own.csv")
    names = list(space.names)
    pd.testing.assert_frame_equal(sg.read_table(path)[names], sg.read_table(own)[names])


@pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
def test_a_noisy_front_is_drawn_at_its_means(read):
    def noisy(a, b, c, seed):
        return lin(a, b, c) + np.random.default_rng(seed).normal(0, 0.1)

    study = sg.Study(noisy, ABC)
    best = study.optimize("y", budget=20, noisy=True).best
    shown = read(study, model="chaos").downloaded().loc[best.name]
    assert best["run_count"] > 1 and shown["run_standing"] == "front"
    assert shown["y, mean of its runs"] == pytest.approx(best["y"]) != shown["y"]


def test_thinned_curves_keep_their_peaks_and_what_is_left_out_is_said():
    spike = np.zeros(5000)
    spike[1234] = 7
    column = array_column([spike] * 100, first=[77], numbers=3000)
    values = column["cells"][77]["values"]
    assert values["low"] + 65534 * values["step"] == pytest.approx(7)
    assert sum(len(cell["values"]["data"]) for cell in column["cells"].values()) < 3000 * 8 / 3
    assert f"holds {len(column['cells'])} of the 100" in column["note"]
