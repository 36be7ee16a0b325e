import pytest

import surrogate as sg
from tests.fidelity.pairs import SPACE, cost

pytestmark = pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")


def broken_at(level):
    def simulator(a, b, mesh):
        if mesh == level:
            raise RuntimeError("it diverged")
        return (a - 0.3) ** 2 + b

    return simulator


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_cheap_level_that_always_fails_leaves_the_top_one(asynchronous):
    study = sg.Study(broken_at("coarse"), SPACE)
    best = study.optimize("y", budget=8, asynchronous=asynchronous).best
    runs = study.runs
    assert best["y"] == runs["y"].min()
    assert runs.groupby(["mesh", "run_status"]).size().to_dict() == {
        ("coarse", "failed"): 20,
        ("fine", "ok"): 7,
    }


def test_a_top_level_that_always_fails_does_not_take_the_budget():
    study = sg.Study(broken_at("fine"), SPACE)
    with pytest.raises(sg.SimulatorError, match="top-level runs so far failed"):
        study.optimize("y", budget=100)
    assert cost(study.runs) == 11
