import numpy as np
import pytest

from surrogate_simulators.problems import PROBLEMS, hidden

OPTIMA = {
    "branin": [np.pi, 2.275],
    "hartmann6": [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573],
}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_published_optimum_has_the_stated_value_among_inert_inputs(name):
    problem = hidden(PROBLEMS[name], 20)
    point = dict.fromkeys(problem.space.names, 0.5) | dict(
        zip(PROBLEMS[name].space.names, OPTIMA[name], strict=True)
    )
    assert len(point) == 20 and problem.simulate(**point)["y"] == pytest.approx(
        problem.optimum, abs=1e-5
    )


def test_the_true_fronts_have_their_known_shapes():
    f1, f2 = PROBLEMS["zdt1"].optimum.T
    np.testing.assert_allclose(f2, 1 - np.sqrt(f1))
    assert (np.diff(PROBLEMS["zdt3"].optimum[:, 0]) > 0.05).sum() == 4
    np.testing.assert_allclose(np.linalg.norm(PROBLEMS["dtlz2"].optimum, axis=1), 1)
