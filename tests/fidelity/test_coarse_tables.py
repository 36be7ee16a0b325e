import numpy as np
import pytest

import surrogate as sg
from tests.fidelity.pairs import AB, SPACE, table

pytestmark = pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
THREE = sg.Space(*AB, sg.Fidelity("mesh", {"coarse": 1, "middle": 4, "fine": 20}))


def arrays(a, b, mesh):
    along = np.linspace(0, 1, {"coarse": 2, "middle": 3, "fine": 5}[mesh])
    return {"series": a + b * along, "field": np.add.outer(a * along, b * along)}


def shapes(runs, name):
    return runs[name].map(np.shape).tolist()


@pytest.mark.parametrize("in_a_file", [False, True])
def test_coarser_arrays_are_told_in_their_own_shapes(tmp_path, in_a_file):
    runs = table(arrays, {"coarse": 4, "middle": 2, "fine": 2})
    sg.write_table(runs, tmp_path / "runs.csv")
    study = sg.Study(None, THREE)
    for _ in range(2):
        study.tell(tmp_path / "runs.csv" if in_a_file else runs)
    assert study.runs["run_status"].tolist() == ["ok"] * 8
    for name in ("series", "field"):
        assert all(map(np.array_equal, study.runs[name], runs[name]))


def test_rows_that_give_only_an_id_have_their_runs_levels(tmp_path):
    study = sg.Study(None, SPACE)
    asked = study.ask(6)
    told = asked.assign(series=[arrays(r.a, r.b, r.mesh)["series"] for r in asked.itertuples()])
    sg.write_table(told[["series"]], tmp_path / "results.csv")
    study.tell(tmp_path / "results.csv")
    assert shapes(study.runs, "series") == shapes(told, "series")


def test_a_row_that_is_shorter_than_its_levels_runs_has_failed():
    study = sg.Study(None, THREE)
    row = {"b": 0, "mesh": "middle", "y[0]": 1, "y[1]": 2}
    study.tell(row | {"a": 0, "y[2]": 3})
    study.tell(row | {"a": 1, "y[2]": None})
    assert study.runs["run_status"].tolist() == ["ok", "failed"]


def test_a_fit_reads_coarser_fields_from_a_file(tmp_path):
    sg.write_table(table(arrays, {"coarse": 12, "fine": 5}), tmp_path / "runs.csv")
    emulator = sg.fit(tmp_path / "runs.csv", "field", space=SPACE, model="chaos")
    assert len(emulator.runs) == 17
    found = emulator(a=0.3, b=0.6, mesh="coarse")["field"]
    assert found == pytest.approx(arrays(0.3, 0.6, "fine")["field"], abs=1e-3)


def test_a_cheap_series_that_broke_off_is_not_stretched():
    runs = table(arrays, {"middle": 12, "fine": 5})
    runs["series"][0][-1] = np.nan
    with pytest.warns(sg.FailedRunsWarning, match="1 of 17 runs lack"):
        sg.fit(runs, "series", space=THREE, model="chaos")
