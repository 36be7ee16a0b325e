from pathlib import Path

import pytest

STUDY = """simulator = "model.py:simulate"
minimize = ["cost", "miss"]
[decide]
controls = { x = [0, 1, 2, 3], waste = [0, 1] }
[inputs]
x = { low = 0, high = 4 }
waste = { type = "integer", low = 0, high = 2 }
p = { distribution = "uniform", loc = 0, scale = 4 }
"""


def test_decide_prompts_suggests_and_resumes(surrogate):
    Path("model.py").write_text(
        "def simulate(x, waste, p):\n    return {'cost': x + waste, 'miss': (x - p) ** 2}"
    )
    Path("s.toml").write_text(STUDY)
    typed = "First?\nxx = 1\nx = 9\ngo\n99\n4\nFiner?\naccept\nperturb p = 1, 3\n\n\nquit\n"
    shown = surrogate("decide", "s.toml", typed=typed).stdout
    for part in (
        "Did you mean 'x'",
        "'x' is 9",
        "no setting 99",
        "Fix waste at 0",
        "5 of 7 settings",
        "50% of the perturbations",
    ):
        assert part in shown
    shown = surrogate("decide", "s.toml", typed="Worse?\np = 1\ngo\n").stdout
    assert (
        "Resuming after iteration 2: Finer?" in shown
        and "is NOT efficient" in shown
        and "Left after 3" in shown
    )


@pytest.mark.parametrize("kind", [[], ["--program"]], ids=["function", "program"])
def test_init_writes_a_study_that_runs_and_reports(surrogate, kind):
    surrogate("init", "my beam", *kind)
    assert "exists already" in surrogate("init", "my beam", *kind, code=1).stderr
    assert "on the front" in surrogate("run", "my beam/study.toml").stdout
    for source in ("study.toml", "study-results", "study-results/study.emulator"):
        surrogate("report", f"my beam/{source}", "--to", "page.html")
        assert ('id="front"' in Path("page.html").read_text("utf-8")) != source.endswith("emulator")
