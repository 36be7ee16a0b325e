import re
import runpy
from pathlib import Path

import pytest

import surrogate as sg
from surrogate.studyfile.study_file import read_study_file

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python")], ids=lambda page: page.name
)
def test_a_pages_code_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (script := tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    assert runpy.run_path(str(script), run_name="__main__")["sg"] is sg


def test_every_study_file_shown_or_shipped_is_valid(tmp_path):
    texts = [text for page in PAGES for text in blocks(page, "toml")]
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


def test_the_api_page_lists_every_export():
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/api.md").read_text("utf-8")))
    assert set(sg.__all__) <= listed
