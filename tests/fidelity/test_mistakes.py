import pytest

import surrogate as sg
from surrogate.studyfile.sections import read_input
from tests.fidelity.pairs import SPACE, waves


def test_a_condition_on_the_level_is_refused_before_any_run():
    study = sg.Study(waves, SPACE)
    with pytest.raises(sg.InputError, match="names the Fidelity 'mesh'"):
        study.optimize("y", subject_to="mesh == 'fine'", budget=10)
    with pytest.raises(sg.InputError, match="names the Fidelity 'mesh'"):
        study.reliability("y > mesh", budget=10)
    assert study.runs.empty


@pytest.mark.parametrize("costs", [{"5": 1, "100": 20}, {"0": {"1": 1, "01": 20}}, {"1e-3": 1}])
def test_numbers_as_keys_of_a_study_file_do_not_become_text(costs):
    with pytest.raises(sg.InputError, match="would reach the simulator as text"):
        read_input("mesh", {"costs": costs})
