import re
import shutil

import pytest

import surrogate as sg
from tests.helpers import ABC, explored, lin
from tests.report.scenes import AWKWARD, scene

pytestmark = pytest.mark.xdist_group("report")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def sections(path):
    return re.findall(r'<section id="(\w+)"', path.read_text("utf-8"))


@pytest.mark.skipif(not CHROMIUM, reason="the program chromium is not installed")
def test_the_front_is_sorted_and_picked_in_a_browser_with_no_error_or_request(tmp_path):
    from playwright.sync_api import sync_playwright

    study, result = scene(3)
    path = sg.report(study, tmp_path / "r.html", title="<b>x</b>")
    problems = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on("dialog", problems.append)
        page.on(
            "request",
            lambda request: (
                request.url.startswith(("data:", path.as_uri())) or problems.append(request.url)
            ),
        )
        page.goto(path.as_uri())
        for ascending in (True, False):
            page.get_by_role("button", name="$y$").click()
            order = page.eval_on_selector_all(
                "#front-table tbody tr", "rows => rows.map(row => +row.dataset.run)"
            )
            assert order == result.front.sort_values("$y$", ascending=ascending).index.tolist()
        for selector, run in (
            ("button.point", result.front.index[-1]),
            ("tr", result.front.index[0]),
        ):
            page.click(f'{selector}[data-run="{run}"]')
            assert page.locator("#picked dt").all_inner_texts() == AWKWARD[:3]
            assert page.locator("#picked dd").all_inner_texts() == [
                str(result.front[name][run]) for name in AWKWARD[:3]
            ]
        assert page.locator("b, i").count() == 0 and page.inner_text("h1") == "<b>x</b>"
        assert "<script>alert(1)</script>" in page.inner_text("#failed")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert problems == []


def test_the_page_opens_with_findings_and_leaves_out_empty_sections(tmp_path):
    path = sg.report(scene(3)[0], tmp_path / "r.html")
    assert sections(path) == [
        "findings",
        "indices",
        "validation",
        "front",
        "progress",
        "failed",
        "reproduce",
    ]
    assert not re.search(
        r"https?:|<link(?! rel=\"icon\" href=\"data:)|<script src", path.read_text("utf-8")
    )
    for source in (explored(lin), explored(lin).fit()):
        assert sections(sg.report(source, path)) == [
            "findings",
            "indices",
            "validation",
            "reproduce",
        ]
        assert "y depends most on b (80%) and a (20%)" in path.read_text("utf-8")
    assert sections(sg.report(sg.Study(lin, ABC), path)) == ["findings", "reproduce"]


def test_a_reopened_store_reports_its_search_and_marks_predictions(tmp_path):
    sg.Study(explored(lin).fit(), path=tmp_path / "s.db").optimize(maximize="y", budget=15)
    text = sg.report(sg.Study(None, path=tmp_path / "s.db"), tmp_path / "r.html").read_text("utf-8")
    assert (
        "The best predicted setting" in text and 'class="predicted"' in text and "budget=15" in text
    )


@pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
@pytest.mark.parametrize(
    "options", [{"subject_to": "y > 9"}, {"noisy": True}, {"maximize": "curve_end"}], ids=str
)
def test_odd_results_still_give_a_page(tmp_path, options):
    study = sg.Study(lambda a, b, c: {"y": a + b, "curve": [a, b], "curve_end": b, "k": 1}, ABC)
    study.optimize("y", budget=20, **options)
    assert ("front" in sections(sg.report(study, tmp_path / "r.html"))) == (
        "subject_to" not in options
    )
