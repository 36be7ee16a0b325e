"""Budgets, resuming, ask and tell, mistakes, the study file and the report."""

import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import surrogate as sg
from surrogate.cli.main import app
from tests.helpers import allowing, counted, untimed
from tests.reliability.test_chances import PAIR, both, holds, sf

TRUTH = sf(5 / 2**0.5)
EVENT = "p + q > 5"
STUDY = f"""
simulator = "model.py:simulate"
budget = 40
[inputs]
a = {{ distribution = "norm" }}
b = {{ distribution = "norm" }}
[reliability]
event = "{EVENT}"
"""


def test_an_interrupted_study_ends_the_same_and_a_settled_one_makes_no_run(tmp_path):
    def interrupted(a, b):
        if len(simulator.calls) == 11:
            raise KeyboardInterrupt
        return both(a, b)

    simulator = counted(interrupted)
    with pytest.raises(KeyboardInterrupt):
        sg.Study(simulator, PAIR, path=tmp_path / "s.db").reliability(EVENT)
    resumed = sg.Study(simulator, PAIR, path=tmp_path / "s.db")
    unbroken = sg.Study(both, PAIR)
    chance = unbroken.reliability(EVENT).probability
    assert resumed.reliability(EVENT).probability == chance
    assert resumed.reliability(EVENT, budget=200).probability == chance
    pd.testing.assert_frame_equal(untimed(resumed.runs), untimed(unbroken.runs))
    assert len(simulator.calls) == len(unbroken.runs) + 1


def test_a_small_budget_is_kept_and_said():
    study = sg.Study(both, PAIR)
    with pytest.warns(sg.SurrogateWarning, match="budget was too small"):
        assert not study.reliability(EVENT, budget=8).settled
    assert len(study.runs) == 8
    assert study.reliability(EVENT, budget=40).settled


def test_ask_and_tell():
    study = sg.Study(None, PAIR)
    with allowing(sg.SurrogateWarning):
        while len(asked := study.ask(4, event=EVENT)):
            study.tell(asked.assign(p=asked["a"], q=asked["b"]))
            assert len(study.runs) < 40
    risk = study.reliability(EVENT)
    holds(risk, TRUTH)
    assert risk.settled


def test_asynchronous_workers():
    study = sg.Study(lambda a, b: {"p": a, "q": b}, PAIR, workers=2)
    risk = study.reliability(EVENT, asynchronous=True)
    holds(risk, TRUTH)
    assert risk.settled and (study.runs["run_status"] == "ok").all()


@pytest.mark.parametrize(
    ("event", "options", "message", "runs"),
    [
        ("p + 1", {}, "compares nothing", 0),
        ("a > 3", {}, "reads no output", 0),
        (["p > 1"], {}, "one condition", 0),
        ("mean(p > 1) > 0.1", {}, "single run", 0),
        ("p > 1", {"tolerance": 5}, "share of the chance", 0),
        ("p > 1", {"fixed": {"a": 0, "b": 0}}, "nothing is random", 0),
        ("pp > 1", {}, "unknown name 'pp'", 1),
        ("curve > 1", {}, r"max\(curve\)", 1),
    ],
)
def test_a_mistake_costs_at_most_one_run(event, options, message, runs):
    simulator = counted(both)
    with pytest.raises(sg.InputError, match=message):
        sg.Study(simulator, PAIR).reliability(event, **options)
    assert len(simulator.calls) == runs


def test_the_study_file_and_its_report(tmp_path):
    (tmp_path / "model.py").write_text("def simulate(a, b): return {'p': a, 'q': b}")

    def invoke(name, text=STUDY):
        (tmp_path / "s.toml").write_text(text)
        return CliRunner().invoke(app, [name, str(tmp_path / "s.toml")])

    assert "share one budget" in invoke("run", 'minimize = "p"' + STUDY).output
    assert "reliability.evnt" in invoke("run", STUDY.replace("event", "evnt")).output
    assert "The reliability index is 3.5" in invoke("run").output
    folder = tmp_path / "s-results"
    chance = pd.read_csv(folder / "reliability.csv")["probability"][0]
    assert chance == pytest.approx(TRUTH, rel=0.05)
    assert pd.read_csv(folder / "regions.csv")["a"][0] == pytest.approx(2.5, abs=0.15)
    assert pd.read_csv(folder / "importance.csv")["importance"][0] == pytest.approx(0.5, abs=0.03)

    (folder / "report.html").unlink()
    assert invoke("report").exit_code == 0
    page = (folder / "report.html").read_text()
    assert page.count("<img") == 3 and f"is {chance:.3g} (95%" in page
    assert "study.reliability(event=" in page and "Nothing presses" in page


def test_the_plots_show_the_figures():
    study = sg.Study(both, PAIR)
    risk = study.reliability("2 * p + q > 8")
    bars = sg.plot.importance(risk, Figure().subplots()).patches
    assert [bar.get_width() for bar in bars] == pytest.approx([0.8, 0.2], abs=0.02)
    (line,) = sg.plot.chance(risk, Figure().subplots()).lines
    assert line.get_xydata()[-1].tolist() == [len(study.runs), risk.probability]
    for inputs in (["b", "a"], ["b"]):
        *runs, likeliest = sg.plot.limit_state(risk, inputs, Figure().subplots()).lines
        assert sum(len(line.get_xdata()) for line in runs) == len(study.runs)
        assert likeliest.get_xdata() == pytest.approx([1.6], abs=0.1)
