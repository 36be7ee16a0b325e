"""A question brings only a rule, and gets the rest from the loop."""

from dataclasses import dataclass

import numpy as np
import pytest

import surrogate as sg
from surrogate.loop.front import runner_of
from surrogate.loop.loop import Loop, Proposal
from tests.helpers import counted, untimed

X = sg.Space(sg.Real("x", 0, 1))


@dataclass
class Bisect:
    """Where does a rising output cross 0?"""

    output: str = "y"
    label = "Bisecting"
    key = "bisections"

    def first_design_size(self):
        return 4

    def check(self, runs):
        if self.output not in runs[0].outcome.outputs:
            raise sg.InputError("no such output")

    def propose(self, runs, batch, room):
        low = max(run.point["x"] for run in runs if run.outcome.outputs["y"] < 0)
        high = min(run.point["x"] for run in runs if run.outcome.outputs["y"] > 0)
        count = min(batch, room) if high - low > 1e-3 else 0
        return Proposal(np.linspace(low, high, count + 2)[1:-1, None], "given", {"low": low})


def crossing(x):
    return x - 0.4321


def looped(study, budget=50, rule=None):
    return Loop(runner_of(study), rule or Bisect(), budget, batch=2)


def test_it_stops_when_the_rule_is_settled_and_keeps_each_rounds_record():
    study = sg.Study(crossing, X)
    looped(study).run()
    rounds = runner_of(study).store.note("bisections")
    assert study.runs["y"].abs().min() < 1e-3 and len(study.runs) < 20
    assert [run for entry in rounds for run in entry["runs"]] == list(range(4, len(study.runs)))


def test_it_never_passes_the_budget():
    study = sg.Study(crossing, X)
    looped(study, 7).run()
    assert len(study.runs) == 7 and looped(study, 7).finished


def test_an_interrupted_loop_ends_as_an_unbroken_one():
    def fragile(x):
        if len(simulator.calls) == 6:
            raise KeyboardInterrupt
        return crossing(x)

    whole = sg.Study(crossing, X)
    looped(whole).run()
    broken = sg.Study(simulator := counted(fragile), X)
    with pytest.raises(KeyboardInterrupt):
        looped(broken).run()
    looped(broken).run()
    assert untimed(broken.runs).equals(untimed(whole.runs))
    assert len(simulator.calls) == len(whole.runs) + 1


def test_the_same_rule_hands_out_runs():
    study = sg.Study(None, X)
    while runs := looped(study).ask():
        study.tell([{"run_id": run.id, "y": crossing(**run.point)} for run in runs])
    assert study.runs["y"].abs().min() < 1e-3


def test_a_mistaken_question_costs_one_run():
    study = sg.Study(simulator := counted(crossing), X)
    with pytest.raises(sg.InputError, match="no such output"):
        looped(study, rule=Bisect("z")).run()
    assert len(simulator.calls) == 1
    study = sg.Study(simulator := counted(crossing), X)
    with pytest.raises(sg.InputError, match="'z'"):
        study.refine(30, outputs="z")
    assert len(simulator.calls) == 1
