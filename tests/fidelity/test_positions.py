import numpy as np
import pytest
from scipy import stats

import surrogate as sg
from tests.fidelity.pairs import MESH, SPACE, truth

pytestmark = pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")


def ramp(a, b, mesh):
    """It is straight, so interpolation loses nothing."""
    along = np.linspace(0, 1, 21 if mesh == "fine" else 4)
    return {"y": truth(a, b) * along + (a - b) * (1 - along)}


def helped(answer):
    return any("With them, the held-out error" in note for note in answer.notes)


def test_a_goal_picks_a_position_that_the_coarse_series_lacks():
    result = sg.Study(ramp, SPACE).optimize("y[15]", budget=9, batch=3)
    a, b = np.meshgrid(*[np.linspace(0, 1, 400)] * 2)
    assert result.best["y[15]"] == pytest.approx((0.75 * truth(a, b) + (a - b) / 4).min(), abs=0.05)
    assert helped(result)


def test_a_fit_takes_a_position_as_the_top_levels():
    study = sg.Study(ramp, SPACE)
    point = study.explore(8).query("mesh == 'coarse'").iloc[0]
    found = study.fit("gp", outputs="y[2]")(a=point["a"], b=point["b"], mesh="coarse")
    assert found["y[2]"] == pytest.approx(ramp(point["a"], point["b"], "fine")["y"][2], abs=0.01)


def test_a_calibration_learns_from_a_coarser_series():
    observed = ramp(0.4, 0.6, "fine")
    assert helped(sg.Study(ramp, SPACE).calibrate(observed, noise=0.02, budget=9, batch=3))


def test_an_event_picks_a_position_in_a_field():
    def plate(a, b, mesh):
        along = np.linspace(0, 1, 5 if mesh == "fine" else 2)
        return {"y": np.add.outer(a * along, b * along)}

    space = sg.Space(*(sg.Uncertain(name, stats.norm()) for name in "ab"), MESH)
    risk = sg.Study(plate, space).reliability("y[2, 4] > 3", budget=14, batch=4)
    assert risk.probability == pytest.approx(stats.norm.sf(3 / 1.25**0.5), rel=0.1)


def test_a_cheap_array_in_place_of_a_number_is_passed_over():
    def mixed(a, b, mesh):
        return {"y": a + b if mesh == "fine" else [a, b]}

    result = sg.Study(mixed, SPACE).optimize("y", budget=8)
    assert result.best["mesh"] == "fine" and not helped(result)
