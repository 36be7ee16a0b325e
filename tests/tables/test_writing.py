import csv
import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

import surrogate as sg
from surrogate.tables.writing import guarded, unguarded

TEXTS = ["=1+1", "+x", "-x", "@x", "'=x", 'a,"b"\nc', "é"]
FRAME = pd.DataFrame({"=name": TEXTS, "x": -np.arange(7) / 3, "y": 0.1 + 0.2})


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_a_written_table_reads_back_whole(tmp_path, suffix):
    sg.write_table(FRAME, path := tmp_path / f"t{suffix}")
    pd.testing.assert_frame_equal(
        sg.read_table(path).reset_index(drop=True), FRAME, check_dtype=False, check_exact=True
    )


def test_no_text_becomes_a_formula(tmp_path):
    sg.write_table(FRAME, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert not any(row[0].startswith(tuple("=+-@")) for row in rows)
    assert float(rows[2][1]) == -1 / 3
    sg.write_table(FRAME, tmp_path / "t.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [
        (text.replace("'", "''"), "s") for text in ["=name", *TEXTS]
    ]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_no_formula_starts_inside_a_cell_where_semicolons_split(tmp_path, suffix):
    texts = ["a;=1+1;", "a; @x", 'a;"=1', "a\n-x", "a\t+x", "a;'=1", "=a;=b", "a;'b'"]
    frame = pd.DataFrame({"x": np.arange(8) / 3, "y": 0.5, "k;=1": texts})
    sg.write_table(frame, path := tmp_path / f"t{suffix}")
    assert sg.read_table(path)["k;=1"].tolist() == texts
    if suffix != ".xlsx":
        with path.open(newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=";") for cell in row]
        assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))]


def test_every_short_text_comes_back_from_its_guards():
    for letters in itertools.product("a;='\" \r\n", repeat=5):
        assert unguarded(guarded(text := "".join(letters))) == text


def test_a_series_becomes_a_column_for_each_step(tmp_path):
    sg.write_table(
        pd.DataFrame({"a": [1, 2], "y": [np.array([0.5, 1.5]), np.nan]}), tmp_path / "t.csv"
    )
    assert (tmp_path / "t.csv").read_text().split() == ["a,y[0],y[1]", "1,0.5,1.5", "2,,"]


def test_a_path_that_cannot_be_written_names_itself(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(sg.StoreError, match=r"t\.csv"):
        sg.write_table(FRAME, tmp_path / "file" / "t.csv")
