import numpy as np
import pytest

import surrogate as sg
from surrogate_simulators.functions import cube
from tests.helpers import ABC, counted, lin


def scattered(inputs, important, seed):
    rng = np.random.default_rng(seed)
    space = cube(inputs)
    weights = rng.uniform(0, 0.005, inputs)
    weights[rng.choice(inputs, important, replace=False)] = rng.uniform(1.5, 10, important)
    return (
        space,
        weights,
        [name for name, weight in zip(space.names, weights, strict=True) if weight > 1],
    )


@pytest.mark.parametrize("seed", range(3))
def test_bifurcation_finds_15_inputs_among_281_in_144_runs(seed):
    space, weights, important = scattered(281, 15, seed)
    study = sg.Study(simulator := counted(lambda **x: weights @ list(x.values())), space)
    found = sg.screen(study, method="bifurcation", threshold=1)
    assert found.important == important and found.runs == len(simulator.calls) <= 144
    np.testing.assert_allclose(found.effects.y[important], weights[weights > 1])
    assert (
        sg.screen(study, threshold=1).important == important and len(simulator.calls) == found.runs
    )


def test_mirror_runs_remove_the_bias_of_interactions():
    study = sg.Study(lambda **x: 2 * x["x2"] + 3 * x["x1"] * x["x7"], cube(8, -1, 1))
    found = sg.screen(study, threshold=1, mirror=True)
    assert found.important == ["x2"] and found.effects.y["x2"] == 4


def test_signs_are_used_and_a_contradiction_warns():
    study = sg.Study(lambda **x: 5 * x["x1"] - 2 * x["x6"], cube(8))
    assert sg.screen(study, threshold=1, signs={"x6": -1}).effects.y[["x1", "x6"]].tolist() == [
        5,
        -2,
    ]
    with pytest.warns(sg.SurrogateWarning, match="contradict the signs of 'x6'"):
        sg.screen(study, threshold=1)


def test_a_noisy_output_gets_replicates_and_a_test():
    space, weights, important = scattered(40, 4, 0)
    study = sg.Study(
        lambda seed, **x: weights @ list(x.values()) + np.random.default_rng(seed).normal(0, 0.4),
        space,
    )
    found = sg.screen(study, threshold=1)
    assert found.important == important and study.runs.groupby(list(space.names)).size().min() >= 5
    assert (found.to_frame().query("important").margin > 0).all()


def test_morris_needs_no_signs_and_gives_effects_in_the_outputs_units():
    space = sg.Space(*cube(5, 0, 10), sg.Choice("c", ["p", "q"]))
    found = sg.screen(
        sg.Study(lambda **x: x["x1"] - 2 * x["x2"] + (x["x4"] - 5) ** 2 / 2, space),
        "morris",
        threshold=5,
    )
    assert found.important == ["x1", "x2", "x4"] and found.runs <= 70
    assert found.effects.y[["x1", "x2", "x3", "c"]].tolist() == pytest.approx([10, 20, 0, 0])
    assert found.to_frame().set_index("input").sigma[["x2", "x4"]].gt(1).tolist() == [False, True]


def test_the_result_gives_the_smaller_study_and_keeps_what_any_output_needs():
    found = sg.screen(
        sg.Study(lambda a, b, c: {"y": a + b / 100, "z": c}, ABC), threshold={"y": 0.1, "z": 0.1}
    )
    assert found.space.names == ("a", "c") and found.fixed == {"b": 0.5}
    runs = sg.Study(found.simulator, found.space).explore(4)
    assert runs.y.equals(runs.a + 0.005)


@pytest.mark.filterwarnings("ignore::surrogate.FailedRunsWarning")
def test_a_screening_that_cannot_work_says_why():
    with pytest.raises(sg.SimulatorError, match="retry_failed"):
        sg.screen(sg.Study(lambda a, b, c: 1 / a, ABC))
    with pytest.raises(sg.InputError, match="constraints forbid"):
        sg.screen(sg.Study(lin, sg.Space(*ABC, constraints=["a + b <= 1"])))
    with pytest.raises(sg.InputError, match="threshold"):
        sg.screen(sg.Study(lin, ABC), threshold=-1)
