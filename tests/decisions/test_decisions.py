import pandas as pd
import pytest

import surrogate as sg
from experiments.epidemic_decisions import INCUMBENT, TABLE_3, make_rule
from surrogate.loop.front import runner_of
from tests.helpers import counted, explored

SPACE = sg.Space(
    sg.Real("x", 0, 4), sg.Integer("waste", 0, 2), sg.Real("p", 0, 4), sg.Real("q", 0, 1)
)
CONTROLS = {"x": [0, 1, 2, 3, 4], "waste": [0, 1]}


def simulator(x, waste, p, q):
    """The efficient settings have no waste, and x from 0 to p."""
    return {"cost": x + waste, "miss": (x - p) ** 2 + waste + q / 100}


def make(study=None, **options):
    return sg.DecisionLoop(
        study or sg.Study(simulator, SPACE),
        ["cost", "miss"],
        controls=CONTROLS,
        parameters={"p": 2},
        **options,
    )


def test_an_iteration_finds_the_efficient_settings_and_suggests_an_update():
    loop = make()
    iteration = loop.iterate("What is efficient?")
    assert iteration.efficient[["x", "waste"]].to_numpy().tolist() == [[0, 0], [1, 0], [2, 0]]
    assert iteration.parameters == {"p": 2, "q": 0.5} and len(iteration.settings) == 10
    assert iteration.control_ranks.input.unique().tolist() == ["x"]
    assert loop.suggest().controls == {"waste": [0], "x": [0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4]}


def test_it_says_whether_the_chosen_setting_stays_efficient():
    loop = make()
    loop.choose(loop.iterate("First").efficient.index[-1])
    assert loop.chosen == {"x": 2, "waste": 0}
    assert loop.iterate("With p at 3?", parameters={"p": 3}).chosen_is_efficient
    worse = loop.iterate("With p at 1?", parameters={"p": 1})
    assert worse.chosen_is_efficient is False and "NOT efficient" in repr(worse)
    assert (
        loop.iterate(
            "And in general?", parameters={"p": 2}, perturb={"p": [0, 1, 2, 3]}
        ).chosen_holds
        == 0.5
    )


@pytest.mark.parametrize("perturb", [{"p": [1, 2.5, 4], "q": [0, 1]}, ["p", "q"]])
def test_parameters_are_perturbed_on_a_grid_or_a_design_and_ranked(perturb):
    loop = make()
    loop.iterate("First")
    iteration = loop.iterate("Which parameters matter?", vary=False, perturb=perturb)
    assert len(iteration.perturbed) == 3 * (6 if isinstance(perturb, dict) else 20)
    totals = iteration.parameter_ranks.set_index(["output", "input"]).ST
    assert totals[["miss", "cost"]].tolist() == pytest.approx([1, 0, 0, 0], abs=0.01)
    assert "sensitive to 'p'" in loop.suggest().reasons[-1]


def test_the_users_own_criterion_decides_what_is_efficient():
    loop = sg.DecisionLoop(
        sg.Study(simulator, SPACE), controls=CONTROLS, criterion=lambda table: table.miss < 1
    )
    assert loop.iterate("Which are near enough?").efficient.x.tolist() == [2]


def test_iterations_are_kept_and_nothing_is_run_twice(tmp_path):
    watched = counted(simulator)
    sittings = []
    for _ in range(2):
        loop = make(sg.Study(watched, SPACE, path=tmp_path / "s.db"))
        loop.iterate("First")
        loop.choose({"x": 1, "waste": 0})
        sittings.append(loop.iterate("Finer", {"x": [0.5, 1], "waste": 0}))
    assert len(watched.calls) == 11 and [i.question for i in loop.iterations] == ["First", "Finer"]
    later = make(sg.Study(None, path=tmp_path / "s.db"))
    pd.testing.assert_frame_equal(later.resume().settings, sittings[0].settings)
    assert (later.controls, later.chosen) == ({"x": [0.5, 1], "waste": [0]}, {"x": 1, "waste": 0})


@pytest.mark.filterwarnings("ignore::surrogate.ExtrapolationWarning")
def test_an_emulator_stands_in_and_its_settings_are_confirmed_on_request():
    study = explored(simulator, SPACE, 40)
    loop = make(study)
    iteration = loop.iterate("Quickly?", emulator=study.fit())
    assert iteration.predicted and "PREDICTED" in repr(iteration) and len(study.runs) == 40
    confirmed = loop.confirm()
    assert (
        not confirmed.predicted
        and confirmed.efficient.miss.tolist() == [4.005, 1.005, 0.005]
        and len(study.runs) == 43
    )


def test_the_epidemics_efficient_settings_match_an_independent_calculation():
    loop = make_rule()
    loop.choose(INCUMBENT)
    first = loop.iterate("Table 2")
    assert (
        len(first.efficient) == 28
        and set(first.efficient.reopen_day) == {77}
        and first.chosen_is_efficient
    )
    assert len(loop.iterate("Table 3", TABLE_3).efficient) == 21


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"controls": {"x": [9]}}, "'x' is 9"),
        ({"controls": {"z": [1]}}, "No input is named 'z'"),
        ({"perturb": {"x": [1, 2]}}, "is a control"),
        ({"vary": False}, "must vary"),
    ],
)
def test_a_mistaken_update_is_refused_before_any_run(options, cause):
    study = sg.Study(simulator, SPACE)
    with pytest.raises(sg.InputError, match=cause):
        make(study).iterate("?", **options)
    assert study.runs.empty


def test_an_iteration_is_stored_under_the_keys_of_format_1():
    study = sg.Study(simulator, SPACE)
    make(study).iterate("First")
    assert " ".join(sorted(runner_of(study).store.note("iteration 1"))) == (
        "chosen chosen_holds chosen_is_efficient control_ranks controls number parameter_ranks"
        " parameters perturbed question settings"
    )
