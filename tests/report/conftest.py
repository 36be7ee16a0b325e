import shutil

import pytest

import surrogate as sg
from surrogate.report import page
from surrogate.report.page_parts import sensitivity_parts
from tests.report.reader import Reader

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("the program chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def read(browser, tmp_path, monkeypatch):
    """Opens a page, or a study's or an emulator's report. An error or a request fails the test."""
    readers = []

    def opened(source, stills=False, **options):
        if not stills:  # Matplotlib would take most of the time
            monkeypatch.setattr(page, "sensitivity_parts", lambda _: sensitivity_parts(None))
        if isinstance(source, sg.Study | sg.Emulator):
            source = sg.report(source, tmp_path / f"{len(readers)}.html", **options)
        readers.append(Reader(browser, source))
        return readers[-1]

    yield opened
    for reader in readers:
        reader.wait()
        reader.page.close()
        assert reader.problems == []
