"""The manual is true: its examples print what it shows, and it leaves nothing public out."""

import re

import pytest
import typer

import surrogate as sg
import surrogate_optimizers
from scripts.examples import PAGES, ROOT, examples, printed, refresh
from surrogate.cli.main import app
from surrogate.studyfile.schema import StudyKeys
from surrogate.studyfile.study_file import read_study_file
from tests.test_promises import RETURNED

NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d*)?(?:e[-+]?\d+)?")


def words(output):
    """Without the numbers, or the spaces that line them up."""
    return [NUMBER.sub("#", line).split() for line in output.strip().splitlines()]


def agrees(output, shown, varies=False):
    """Fits and searches differ a little between machines and library versions."""
    numbers, expected = ([float(n) for n in NUMBER.findall(text)] for text in (output, shown))
    return words(output) == words(shown) and (
        varies or numbers == pytest.approx(expected, rel=0.15, abs=0.03)
    )


def quoted_names(page):
    return set(re.findall(r"`\[*(\w+)\]*`", (ROOT / page).read_text("utf-8")))


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_a_pages_examples_print_what_it_shows(page, tmp_path):
    for example, output in zip(examples(page), printed(page, tmp_path), strict=True):
        assert agrees(output, example.shown, example.varies), (
            f"{example.script}\nprints\n{output}\nIf that is right, run scripts/examples.py {page}"
        )


def test_an_output_may_differ_only_in_spacing_and_a_little_in_its_figures():
    shown = "x7  0.80\nx64 0.00\n"
    assert agrees("x7    0.78\nx64  -0.01", shown)
    assert not agrees("x7 0.50\nx64 0.00", shown)
    assert agrees("x7 0.50\nx64 0.00", shown, varies=True)
    assert not agrees("x7 0.80\nx65 0.00", shown, varies=True)
    assert not agrees("x7 0.80\nx64 NaN", shown, varies=True)
    assert not agrees(shown, "")


def test_refreshing_adds_replaces_and_removes_outputs(tmp_path):
    def block(code, output=""):
        return f"```python\n{code}\n```\n" + (output and f"\n```text\n{output}\n```\n") + "\nSo.\n"

    page = tmp_path / "page.md"
    page.write_text(block("x = 2", "old") + block("print(x)") + block("print(x + 1)", "old"))
    refresh(page)
    assert page.read_text() == block("x = 2") + block("print(x)", "2") + block("print(x + 1)", "3")


def test_every_study_file_shown_or_shipped_is_valid(tmp_path):
    texts = [
        text
        for page in PAGES
        for text in re.findall(r"(?ms)^```toml\n(.*?)^```", page.read_text("utf-8"))
    ]
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.toml").write_text(text, "utf-8")
    files = [
        read_study_file(path) for path in (*tmp_path.iterdir(), *ROOT.glob("experiments/**/*.toml"))
    ]
    for file in files:
        file.check()
    assert len(files) > len(texts) > 0


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text("utf-8")))
    assert linked == {page.name for page in ROOT.glob("docs/*.md")}


def test_the_api_page_lists_every_export():
    assert {*sg.__all__, *surrogate_optimizers.__all__} <= quoted_names("docs/api.md")


def test_the_reference_has_every_public_name():
    text = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/reference/*.md"))
    listed = set(re.findall(r"(?m)^::: (?:\w+\.)*?((?:plot\.)?\w+)$", text))
    assert listed == {
        *(name for name in sg.__all__ if callable(getattr(sg, name))),
        *(f"plot.{name}" for name in sg.plot.__all__),
        *surrogate_optimizers.__all__,
        *(item.__name__ for item in RETURNED),
    }


def test_the_study_files_page_has_every_key_and_command():
    names = {*StudyKeys.model_fields, *typer.main.get_command(app).commands}
    assert names <= quoted_names("docs/study-file.md")
