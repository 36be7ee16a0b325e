import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.emulator.exported import needs_cc
from tests.helpers import explored, lin


@pytest.fixture
def table(tmp_path):
    runs = explored(lin).runs[["a", "b", "c", "y"]].rename(columns={"a": "[red]a,1", "y": "=y"})
    runs.to_csv(tmp_path / "runs.csv", sep=";", decimal=",")
    return runs


def test_fit_predict_and_sobol_work_through_a_saved_emulator(surrogate, table):
    shown = surrogate(
        "fit", "runs.csv", "-y", "=y", "--out", "e.emulator", "--export", "e.py"
    ).stdout
    assert "Real(name='[red]a,1'" in shown and "q2" in shown and Path("e.py").exists()
    predicted = pd.read_csv(io.StringIO(surrogate("predict", "e.emulator", "runs.csv").stdout))
    np.testing.assert_allclose(predicted["'=y_predicted"], table["=y"], atol=1e-6)
    assert (predicted["'=y_std"] > 0).all()
    for source in (["e.emulator"], ["runs.csv", "-y", "=y"]):
        assert "[red]a,1" in surrogate("sobol", *source, "--out", "indices.xlsx").stdout
        np.testing.assert_allclose(pd.read_excel("indices.xlsx").ST, [0.2, 0.8, 0], atol=0.02)


@needs_cc
@pytest.mark.parametrize(("name", "written"), [("e.c", ["e.c", "e.h"]), ("e.FMU", ["e.FMU"])])
def test_fit_exports_what_the_suffix_asks_for(surrogate, table, name, written):
    shown = surrogate("fit", "runs.csv", "-y", "=y", "--model", "chaos", "--export", name).stdout
    assert f"Exported to {name}" in shown
    assert sorted(map(str, Path().glob("e.*"))) == written
    assert Path(name).read_bytes().startswith(b"/*" if name == "e.c" else b"PK")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "runs.csv", "-y", "=y", "--out", "e", "--export", "e"], "its own file"),
        (["fit", "runs.csv"], "Say which columns are outputs"),
        (["fit", "runs.csv", "-y", "=y", "--out", "runs.csv"], "would be lost"),
        (["predict", "runs.csv", "runs.csv"], "not a saved emulator"),
        (["sobol", "none.emulator"], "Cannot read none.emulator"),
        (["status", "runs.csv"], "not a run store"),
        (["status", "none.db"], "does not exist"),
    ],
)
def test_a_mistake_is_one_clear_line(surrogate, table, arguments, message):
    error = surrogate(*arguments, code=1).stderr
    assert error.startswith("Error: ") and message in error and len(error.splitlines()) == 1


def test_predict_reads_labels_as_the_emulator_declares_them(surrogate):
    rows = (f"{a / 10},{k},{a / 10 + 5 * (k == '1.10')}" for a in range(9) for k in ("1.1", "1.10"))
    Path("runs.csv").write_text("#\na,version,y\n" + "\n".join(rows))
    shown = surrogate("fit", "runs.csv", "-y", "y", "--model", "chaos", "-o", "e.emulator").stdout
    assert "left out above the table: line 1" in shown
    Path("new.csv").write_text("a,version\n0.5,1.10\n0.5,1.1\n")
    predicted = pd.read_csv(io.StringIO(surrogate("predict", "e.emulator", "new.csv").stdout))
    np.testing.assert_allclose(predicted.y_predicted, [5.5, 0.5], atol=1e-3)
