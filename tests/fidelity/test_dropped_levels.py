import pytest

import surrogate as sg
from tests.fidelity.pairs import AB, waves

pytestmark = pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")


def opened(path, **costs):
    return sg.Study(waves, sg.Space(*AB, sg.Fidelity("mesh", costs)), path=path / "study.db")


def test_a_dropped_levels_runs_keep_their_cost_through_later_changes(tmp_path):
    first = opened(tmp_path, coarse=1, middle=10, fine=20)
    first.run([{"a": n / 40, "b": 0.5, "mesh": "coarse"} for n in range(40)])
    opened(tmp_path, middle=10, fine=20)
    # In another unit and under a new top level, the forty cost as much as one run there.
    study = opened(tmp_path, middle=0.5, fine=1, finest=2)
    study.optimize("y", budget=4)
    assert study.runs["mesh"].value_counts().to_dict() == {"coarse": 40, "finest": 3}


def test_they_do_not_pass_for_top_level_runs(tmp_path):
    opened(tmp_path, coarse=1, middle=10, fine=20).explore(9)
    runs = opened(tmp_path, middle=10, fine=20).explore(8, "sobol")
    assert runs["mesh"].tolist() == ["fine"] * 8
