"""`budget` is the total of all runs, however the study file changes between calls."""

from pathlib import Path

import pytest

import surrogate as sg

INPUTS = "[inputs]\na = { low = 0, high = 1 }\nb = { low = 0, high = 1 }\n"


def write_study(*keys):
    Path("s.toml").write_text("\n".join(['simulator = "bowl.py:f"', *keys, INPUTS]))


def stored():
    return sg.Study(None, path="s-results/study.db")


@pytest.fixture
def searched(surrogate):
    """A study of 8 space-filling runs, and 4 that a search handed out and got back."""
    Path("bowl.py").write_text("def f(a, b):\n    return (a - 0.3) ** 2 + b\n")
    space = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1))
    study = sg.Study(None, space, "s-results/study.db")
    for count, goals in ((8, {}), (4, {"minimize": "y", "budget": 12})):
        asked = study.ask(count, **goals)
        study.tell(asked.assign(y=(asked.a - 0.3) ** 2 + asked.b))
    return surrogate


def test_removing_the_goal_spends_nothing_more(searched):
    write_study("budget = 12")
    assert "Simulated 0 runs" in searched("run", "s.toml").stdout
    assert len(stored().runs) == 12


def test_a_raised_explore_gets_only_the_room_that_is_left(searched):
    write_study("budget = 14", "explore = 13", 'minimize = "y"')
    assert "room for only 10 space-filling" in searched("run", "s.toml").stderr
    assert len(stored().runs) == 14


def test_ask_keeps_to_the_budget_and_says_what_that_leaves_unmet(searched):
    write_study("budget = 14", "explore = 13", 'minimize = "y"')
    warned = searched("ask", "s.toml", "-n", 5).stderr
    assert "room for only 10 space-filling" in warned and "only 2 more" in warned
    assert "is spent" in searched("ask", "s.toml", code=1).stderr
    assert len(stored().runs) == 14
