import html
import math
import re

import pytest

import surrogate as sg
from tests.helpers import ABC, allowing, explored, lin


def findings(source, folder):
    page = sg.report(source, folder / "report.html").read_text("utf-8")
    return html.unescape(re.search(r'(?s)id="findings".*?</section>', page)[0])


def test_settled_is_said_of_a_good_emulator_and_a_search_that_has_converged(tmp_path):
    study = explored(lambda a, b, c: (a - 0.4) ** 2 + (b - 0.5) ** 2)
    study.optimize("y", budget=45)
    text = findings(study, tmp_path)
    assert "settled" in text and "c has almost no effect" in text


def test_an_optimum_on_a_bound_is_named(tmp_path):
    study = explored(lambda a, b, c: a + (b - 0.5) ** 2)
    assert "'a' is at its lower end, 0." in study.optimize("y", budget=40).notes[0]
    text = findings(study, tmp_path)
    assert "Widen a range" in text and "settled" not in text


def test_the_best_of_a_design_is_not_called_settled(tmp_path):
    study = explored(lin)
    study.optimize("y", budget=30)
    assert "no room for a search" in findings(study, tmp_path)


def test_a_useless_emulators_indices_do_not_lead(tmp_path):
    text = findings(explored(lambda a, b, c: math.sin(1e4 * a * b + 777 * c)), tmp_path)
    assert "is not known yet" in text and not re.search(r"\(\d+%\)|settled|no effect", text)


def test_an_input_that_never_varied_is_not_called_idle(tmp_path):
    study = sg.Study(lin, ABC)
    study.run(sg.design(ABC, 20).assign(b=0.5))
    text = findings(study, tmp_path)
    assert "'b' other than 0.5" in text and not re.search("settled|no effect|depends most", text)


def test_under_a_constraint_the_effects_are_those_inside_the_region(tmp_path):
    space = sg.Space(*ABC, constraints="b <= 0.1")
    with allowing(sg.SurrogateWarning):
        text = findings(explored(lin, space), tmp_path)
    # Variances of 1 and 0.2**2, where the box would give b four fifths.
    assert re.search(r"depends most on a \(9[567]%\)", text) and "feasible region" in text


def test_runs_of_an_edited_simulator_are_named_and_never_called_settled(tmp_path):
    study = explored(lin, path=tmp_path / "study.db")
    assert "settled" in findings(study, tmp_path)
    with allowing(sg.SurrogateWarning):
        study = explored(lambda a, b, c: 2 * b + a, runs=32, path=study.path)
    trust, steps = findings(study, tmp_path).split("How far to trust")[1].split("What to do next")
    assert "The simulator was changed" in trust and "the runs from 30 on" in trust
    assert "name a new version" in steps and "settled" not in steps


def test_the_page_opens_with_the_question_and_gives_units_and_no_idle_input(tmp_path):
    space = sg.Space(
        sg.Real("a", 1, 2, unit="mm"),
        sg.Choice("k", ["on", "off"]),
        sg.Real("b", 1, 2, when="k == 'on'"),
    )
    study = explored(lambda a, k, b: {"y": a + (b or 0), "z": a}, space, units={"y": "kg"})
    best = study.optimize("y", subject_to="z >= 1.2", budget=30).best
    text = findings(study, tmp_path)
    assert "Which setting gives the least y, with z >= 1.2?" in text
    assert f"with a = {best['a']:.4g} mm and k = off. It gives y = {best['y']:.4g} kg." in text


@pytest.fixture(scope="module")
def three_questions(tmp_path_factory):
    """The page of a study that was asked each with other inputs held."""
    study = sg.Study(lambda a, b, c: a + b + c, ABC, units={"a": "mm"})
    with allowing(sg.SurrogateWarning):
        study.optimize("y", fixed={"c": 0.25}, budget=12)
        study.calibrate({"y": 1.5}, noise=0.1, fixed={"a": 0.5, "b": 0.75}, budget=20)
        study.reliability("y > 2", fixed={"a": 0.125}, budget=30)
    page = sg.report(study, tmp_path_factory.mktemp("page") / "r.html", model="chaos")
    return html.unescape(page.read_text("utf-8"))


def test_each_question_names_the_inputs_that_it_held(three_questions):
    assert "With c = 0.25, which setting gives the least y?" in three_questions
    assert "With a = 0.5 mm and b = 0.75, which values of c explain" in three_questions
    assert "With a = 0.125 mm, how likely is it that y > 2?" in three_questions


def test_among_several_questions_a_note_says_whose_it_is(three_questions):
    assert "Calibration: Fitted without run" in three_questions


def test_the_posterior_of_one_input_promises_no_regions(three_questions):
    assert "The posterior. The best run is marked." in three_questions


def test_the_recipe_keeps_the_units(three_questions):
    assert "seed=0, units={'a': 'mm'})" in three_questions


def test_later_runs_for_other_questions_do_not_settle_a_search(three_questions):
    assert "still improving" in three_questions and "answers are settled" not in three_questions
