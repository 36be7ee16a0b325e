"""Run the manual's examples, and write what they print into their pages.

    python scripts/examples.py [PAGE...]

A page's `python` blocks run as one script. A `text` block straight after one holds what it prints.
An `sh` block runs only if it has such an output, and each of its lines is a `surrogate` command.
"""

import contextlib
import io
import re
import runpy
import shlex
import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

from surrogate import SurrogateWarning

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]

# Between an example and its output, this says that the figures depend on the path of a search.
VARIES = "<!-- figures vary -->\n"
_LINES = r"(?:(?!```).*\n)*"
_EXAMPLE = re.compile(
    rf"^```(?P<language>python|sh)\n(?P<code>{_LINES})```\n"
    rf"(?P<output>\n(?P<varies>{VARIES})?```text\n(?P<shown>{_LINES})```\n)?",
    re.MULTILINE,
)
_END_OF_EXAMPLE = "\f"


@dataclass(frozen=True)
class Example:
    script: str
    shown: str
    varies: bool
    output_span: tuple[int, int]


def examples(page: Path) -> list[Example]:
    return [
        Example(
            script=found["code"] if found["language"] == "python" else _as_python(found["code"]),
            shown=found["shown"] or "",
            varies=bool(found["varies"]),
            output_span=found.span("output") if found["output"] else (found.end(), found.end()),
        )
        for found in _EXAMPLE.finditer(page.read_text("utf-8"))
        if found["language"] == "python" or found["output"]
    ]


def _as_python(commands: str) -> str:
    calls = [
        [sys.executable, "-m", *shlex.split(line, comments=True)] for line in commands.splitlines()
    ]
    return "import subprocess\n" + "".join(
        f"print(subprocess.check_output({call!r}, text=True), end='')\n" for call in calls
    )


def printed(page: Path, folder: Path) -> list[str]:
    """What each of a page's examples prints, when they are run in this folder."""
    script = folder / "page.py"
    ending = f"\nprint(end={_END_OF_EXAMPLE!r})\n"
    script.write_text("".join(example.script + ending for example in examples(page)), "utf-8")
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()) as output,
        warnings.catch_warnings(action="ignore", category=SurrogateWarning),
    ):
        runpy.run_path(str(script), run_name="__main__")
    return output.getvalue().split(_END_OF_EXAMPLE)[:-1]


def refresh(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        outputs = printed(page, Path(folder))
    text = page.read_text("utf-8")
    for example, output in reversed(list(zip(examples(page), outputs, strict=True))):
        start, end = example.output_span
        lines = "".join(f"{line.rstrip()}\n" for line in output.rstrip().splitlines())
        mark = VARIES if example.varies else ""
        block = f"\n{mark}```text\n{lines}```\n" if lines else ""
        text = text[:start] + block + text[end:]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        if examples(path):
            print(path.name, file=sys.stderr)
            refresh(path)
