import pytest
from scipy import stats

import surrogate as sg
from tests.fidelity.pairs import MESH, SPACE, cost

pytestmark = pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")


def part(a, b, mesh):
    """Only the fine mesh resolves the stress."""
    return {"mass": a + b} | ({"stress": 2 - a - 0.5 * b} if mesh == "fine" else {})


def test_a_search_may_read_an_output_that_the_cheap_level_lacks():
    study = sg.Study(part, SPACE)
    best = study.optimize("mass", subject_to="stress <= 1.5", budget=14).best
    assert best["mass"] == pytest.approx(0.5, abs=0.03)
    assert not study.runs.duplicated(["a", "b", "mesh"]).any()


def test_so_may_a_calibration():
    found = sg.Study(part, SPACE).calibrate({"mass": 1, "stress": 1.2}, noise=0.01, budget=14)
    assert found.samples.mean().tolist() == pytest.approx([0.6, 0.4], abs=0.02)


def test_so_may_a_chance():
    space = sg.Space(*(sg.Uncertain(name, stats.norm()) for name in "ab"), MESH)
    risk = sg.Study(part, space).reliability("stress > 5", budget=18)
    assert risk.probability == pytest.approx(stats.norm.sf(3 / 1.25**0.5), rel=0.1)


def test_cheap_results_may_be_told_before_any_that_have_the_output():
    study = sg.Study(None, SPACE)
    asked = study.ask(6, minimize="stress")
    study.tell(asked[asked["mesh"] == "coarse"].assign(mass=1.0))
    assert len(study.ask(3, minimize="stress")) == 3


def test_a_misspelt_output_costs_one_top_level_run():
    study = sg.Study(part, SPACE)
    with pytest.raises(sg.InputError, match="'stress'"):
        study.optimize("stres", budget=30)
    assert cost(study.runs.query("run_status == 'ok'")) == 2
