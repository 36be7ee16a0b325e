import re

import pytest

import surrogate as sg
from tests.helpers import ABC, explored, lin
from tests.report.scenes import scene

pytestmark = pytest.mark.xdist_group("report")


def sections(path):
    return re.findall(r'<section id="(\w+)"', path.read_text("utf-8"))


def test_the_page_opens_with_findings_and_leaves_out_empty_sections(tmp_path):
    path = sg.report(scene(3)[0], tmp_path / "r.html")
    assert sections(path) == [
        *("findings", "profiler", "contour", "front", "progress"),
        *("indices", "validation", "runs", "failed", "reproduce"),
    ]
    assert not re.search(
        r"https?:|<link(?! rel=\"icon\" href=\"data:)|<script src", path.read_text("utf-8")
    )
    for source in (explored(lin), explored(lin).fit()):
        assert sections(sg.report(source, path)) == [
            *("findings", "profiler", "contour", "compare"),
            *("indices", "validation", "runs", "reproduce"),
        ]
        assert "y depends most on b (80%) and a (20%)" in path.read_text("utf-8")
    assert sections(sg.report(sg.Study(lin, ABC), path)) == ["findings", "reproduce"]


def test_a_reopened_store_reports_its_search_and_marks_predictions(read, tmp_path):
    sg.Study(explored(lin).fit(), path=tmp_path / "s.db").optimize(maximize="y", budget=15)
    text = sg.report(sg.Study(None, path=tmp_path / "s.db"), tmp_path / "r.html").read_text("utf-8")
    assert (
        "The best predicted setting" in text and 'class="predicted"' in text and "budget=15" in text
    )
    assert "15 of these are predictions" in read(tmp_path / "r.html").texts("#scatter-legend")[0]


@pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
@pytest.mark.parametrize(
    "options", [{"subject_to": "y > 9"}, {"noisy": True}, {"maximize": "curve_end"}], ids=str
)
def test_odd_results_still_give_a_page(read, options):
    study = sg.Study(lambda a, b, c: {"y": a + b, "curve": [a, b], "curve_end": b, "k": 1}, ABC)
    study.optimize("y", budget=20, **options)
    reader = read(study, stills="noisy" in options)
    assert bool(reader.texts("#front")) == ("subject_to" not in options)
    assert len(reader.texts(".card")) == 3


def test_a_unit_that_a_name_holds_is_not_repeated(read):
    space = sg.Space(sg.Real("d [m]", 0, 1, unit="m"), sg.Real("t", 0, 1, unit="s"))
    study = explored(lambda **x: {"T (K)": x["d [m]"] + x["t"]}, space, units={"T (K)": "K"})
    text = read(study, stills=True, model="chaos").texts("body")[0]
    assert "t (s)" in text and "(K) (K)" not in text and "[m] (m)" not in text
