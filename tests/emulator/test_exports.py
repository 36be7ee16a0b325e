"""Other programs' tables, and the rows and columns in them that are not runs of the model."""

import numpy as np
import optuna
import pandas as pd
import pytest

import surrogate as sg
from tests.helpers import ABC, explored, lin, random_table

TABLE = random_table(lin, 24)
ROWS = list(TABLE.itertuples(name=None))
COUNT = np.arange(24)


def fit(table, outputs="y", **options):
    return sg.fit(table, outputs, model="chaos", **options)


def netlogo(form, *rows):
    preamble = [
        ["BehaviorSpace results (NetLogo 6.4.0)", f"{form} version 2.0"],
        ["Fire.nlogo"],
        ["sweep"],
        ["01/02/2025 08:00:00:000 +0000"],
        ["min-pxcor", "max-pxcor", "min-pycor", "max-pycor"],
        [-16, 16, -16, 16],
    ]
    return [",".join(f'"{cell}"' for cell in row) for row in (*preamble, *rows)]


EXPORTS = {
    "NetLogo table": netlogo(
        "Table",
        ["[run number]", "a", "b", "c", "[step]", "ash", "y"],
        *([i + 1, a, b, c, 90 + i % 7, a * b, y] for i, a, b, c, y in ROWS),
    ),
    "NetLogo spreadsheet": netlogo(
        "Spreadsheet",
        ["[run number]", *(COUNT + 1)],
        *([name, *TABLE[name]] for name in "abc"),
        ["[steps]", *(90 + COUNT % 7)],
        ["[initial & final values]", *["y"] * 24],
        ["", *TABLE.y],
    ),
    "Dakota": [
        "%eval_id interface a b c y nln_ineq_con_1 ",
        *(f"{i + 1:<9} NO_ID {a} {b} {c} {y} {a - b} " for i, a, b, c, y in ROWS),
    ],
    "R write.table": ['"a" "b" "c" "y"', *(f'"{3 * i}" {a} {b} {c} {y}' for i, a, b, c, y in ROWS)],
    "R write.csv2": [
        '"";"a";"b";"c";"y"',
        *(f'"{i}";{a};{b};{c};{y}'.replace(".", ",") for i, a, b, c, y in ROWS),
    ],
    "MATLAB": ["Row,a,b,c,y", *(f"run{i},{a},{b},{c},{y}" for i, a, b, c, y in ROWS)],
}


@pytest.mark.parametrize("program", EXPORTS)
def test_an_export_is_fitted_and_told_as_it_was_saved(tmp_path, program):
    (path := tmp_path / "runs.txt").write_text("\n".join(EXPORTS[program]))
    pd.testing.assert_frame_equal(fit(path).runs, TABLE)
    told = sg.Study(None, ABC).tell(path)
    np.testing.assert_array_equal(told[list(TABLE)], TABLE)
    assert not {"[run number]", "[step]", "%eval_id", "Row"} & set(told)


def test_files_with_no_header_are_numbered_through_or_named_in_order(tmp_path):
    np.savetxt(x := tmp_path / "X.txt", TABLE[["a", "b", "c"]])
    np.savetxt(y := tmp_path / "Y.txt", TABLE.y)
    assert list(fit([x, y], None).runs) == ["column1", "column2", "column3", "column4"]
    named = fit([x, y], space=ABC)
    pd.testing.assert_frame_equal(named.runs, TABLE)
    assert "in order: 'a', 'b', 'c'" in repr(named)


def test_only_optunas_complete_trials_are_results(tmp_path):
    def objective(trial):
        a, b, c = (trial.suggest_float(name, 0, 1) for name in "abc")
        if trial.number % 4 == 0:
            trial.report(50, 0)
            raise optuna.TrialPruned
        return lin(a, b, c)

    theirs = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    theirs.optimize(objective, 16)
    theirs.trials_dataframe().to_csv(path := tmp_path / "trials.csv")
    for table in (theirs.trials_dataframe(), path):
        with pytest.warns(sg.FailedRunsWarning, match="'state' is 'PRUNED'"):
            runs = fit(table, None).runs
            told = sg.Study(None, ABC).tell(table)
        assert list(runs) == ["params_a", "params_b", "params_c", "value"]
        assert runs.value.tolist() == told.value.dropna().tolist() and len(runs) == 12
        assert list(told)[3:5] == ["value", "run_status"]


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("JobID", 880 + 3 * COUNT[::-1]),
        ("started", 1.7e9 + 45.5 * COUNT),
        ("when", [f"2025-03-01 10:{minute:02}:00" for minute in COUNT]),
        ("status", ["done", "converged"] * 12),
        ("wall_time_s", 3 + TABLE.y),
        ("seed", 17 * COUNT),
        ("Notes", ["", "", "remeshed"] * 8),
    ],
)
def test_bookkeeping_is_left_out_and_named(name, column):
    emulator = fit(TABLE.assign(**{name: column}))
    assert emulator.space.names == ABC.names
    assert f"Not taken as inputs: {name!r}." in emulator.notes


def test_inputs_that_only_sound_like_bookkeeping_stay():
    extra = {"state": ["solid", "liquid"] * 12, "duration": 1 + TABLE.c**2, "mesh_id": COUNT % 3}
    assert fit(TABLE.assign(**extra)).space.names == (*"abc", *extra)


@pytest.mark.parametrize(
    ("extra", "doubt", "inputs"),
    [
        ({"seconds": 3 + TABLE.c**2}, "'seconds' is taken as an input", 4),
        ({"exit_code": [0] * 23 + [139]}, "is 139 in row 23", 3),
        ({"status": ["pass"] * 23 + ["fail"]}, "is 'fail' in row 23", 3),
    ],
)
def test_a_suspicion_keeps_the_data_and_warns(extra, doubt, inputs):
    with pytest.warns(sg.SurrogateWarning, match=doubt):
        assert fit(TABLE.assign(**extra)).runs.shape == (24, inputs + 1)


@pytest.mark.parametrize("sentinel", [-999, -9999.9, 99999, 1e30, -3.4028235e38])
def test_a_sentinel_is_no_result(sentinel):
    table = TABLE.assign(y=TABLE.y.mask(COUNT < 2, sentinel))
    with pytest.warns(sg.FailedRunsWarning, match="rows 0, 1, which looks like a sentinel"):
        assert fit(table).runs.y.tolist() == TABLE.y[2:].tolist()
        assert sg.compare(table, "y", models="chaos").rmse[0] < 1e-6
        assert sg.Study(None, ABC).tell(table).run_status.tolist() == ["failed"] * 2 + ["ok"] * 22
    assert sg.Study(None, ABC).tell(table.assign(run_status="ok")).y[0] == sentinel


def test_a_doubtful_sentinel_is_kept_and_a_floor_is_none():
    with pytest.warns(sg.SurrogateWarning, match="is -1 in rows 0, 1.*kept"):
        assert sg.Study(None, ABC).tell(TABLE.assign(y=TABLE.y.mask(COUNT < 2, -1))).y[0] == -1
    assert sg.Study(None, ABC).tell(TABLE.assign(y=(TABLE.y - 2).clip(-1))).y.min() == -1


@pytest.mark.filterwarnings("ignore::surrogate.FailedRunsWarning")
def test_each_output_of_a_studys_table_is_fitted_on_the_rows_that_have_it(tmp_path):
    runs = explored(lambda a, b, c: {"y": a + b, "z": c if a < 0.5 else np.nan}, runs=20).runs
    runs.loc[runs.a.idxmin(), "run_status"] = "failed"  # as a user rules a run out
    sg.write_table(runs, path := tmp_path / "runs.csv")
    assert fit(path, ["y", "z"]).runs.count()[["y", "z"]].tolist() == [19, 9]
    assert fit(path).runs.shape == (19, 4)


def test_labels_that_look_like_numbers_stay_labels(tmp_path):
    table = TABLE.assign(part=["007", "7", "012"] * 8)
    table.to_csv(path := tmp_path / "runs.csv")
    assert fit(path).space["part"].labels == ("007", "012", "7")
