import pytest

import surrogate as sg
from tests.fidelity.pairs import AB


@pytest.mark.parametrize("method", ["bifurcation", "morris"])
@pytest.mark.parametrize("costs", [{"coarse": 1, "fine": 20}, {5: 1, 100: 20}])
def test_the_level_is_not_screened_as_an_output(method, costs):
    space = sg.Space(*AB, sg.Fidelity("mesh", costs))
    found = sg.screen(sg.Study(lambda a, b, mesh: 3 * a, space), method)
    assert list(found.effects) == ["y"]
    assert found.important == ["a"]
