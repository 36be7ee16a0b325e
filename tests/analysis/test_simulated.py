import errno

import pytest

import surrogate as sg
from tests.helpers import ABC, allowing, lin, random_table

ANALYSES = {
    "uncertainty": lambda study: sg.uncertainty(study, n=8).to_frame(),
    "screen": lambda study: sg.screen(study).to_frame(),
    "decisions": lambda study: sg.DecisionLoop(study, "y").iterate("Which?").settings,
}


@pytest.mark.parametrize("name", ANALYSES)
def test_a_full_disk_stops_an_analysis_which_then_carries_on(name):
    room = [1]

    def simulator(a, b, c):
        if not room[0]:
            raise OSError(errno.ENOSPC, "No space left on device")
        room[0] -= 1
        return lin(a, b, c)

    study = sg.Study(simulator, ABC)
    with allowing(sg.SurrogateWarning):
        with pytest.raises(sg.SimulatorError, match="still pending, since the disk is full"):
            ANALYSES[name](study)
        room[0] = 100
        assert ANALYSES[name](study).equals(ANALYSES[name](sg.Study(lin, ABC)))


@pytest.mark.parametrize(
    "shown",
    [
        lambda table: repr(sg.regression(table, "y")),
        lambda table: repr(sg.patterns(table, "y", clusters=2)),
        lambda table: " ".join(sg.key_factors(table, "y").attrs["notes"]),
        lambda table: repr(sg.empirical_sobol(table, "y")),
    ],
)
def test_an_analysis_of_a_table_shows_what_was_left_out(shown):
    table = random_table(lin, 20).assign(remark=None)
    with allowing(sg.SurrogateWarning):
        assert "Not taken as inputs: 'remark'" in shown(table)


def test_a_clean_grid_has_no_notes():
    grid = sg.design(ABC, 8, "grid")
    assert sg.empirical_sobol(grid.assign(y=lin(**grid)), "y").notes == []
