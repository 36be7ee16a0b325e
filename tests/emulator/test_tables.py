import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from surrogate.emulator.emulator import state_of
from tests.helpers import ABC, explored, lin, random_table

TABLE = random_table(lin, 24)


def fit(table, outputs="y", **options):
    return sg.fit(table, outputs, model="chaos", **options)


def test_the_space_is_inferred_and_shown():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "Run No.": np.arange(60),
            "name": [f"case {i}" for i in range(60)],
            "x": np.linspace(2, 3, 60),
            "k": rng.integers(1, 5, 60),
            "rate": rng.permutation(np.geomspace(1e-4, 1, 60)),
            "beds": rng.choice([1000, 2000, 4000], 60),
            "kind": rng.choice(["b", "a"], 60),
            "on": rng.random(60) < 0.5,
            "g": 9.81,
        }
    )
    emulator = fit(table.assign(y=table.x + table.k))
    assert emulator.space.inputs == (
        sg.Real("x", 2, 3),
        sg.Integer("k", 1, 4),
        sg.Real("rate", 1e-4, 1, log=True),
        sg.Real("beds", 1000, 4000),
        sg.Choice("kind", ["a", "b"]),
        sg.Choice("on", [False, True]),
        sg.Choice("g", [9.81]),
    )
    for shown in (
        "Integer(name='k', low=1, high=4)",
        "inferred",
        "Not taken as inputs: 'Run No.', 'name'",
    ):
        assert shown in repr(emulator)
    assert sg.sobol(emulator).total.y["g"] == 0


def test_labels_that_differ_only_in_case_are_pointed_out():
    with pytest.warns(sg.SurrogateWarning, match="'Steel', 'steel'"):
        fit(TABLE.assign(kind=["Steel", "steel", "wood"] * 8))


def test_failed_rows_are_left_out_and_named(tmp_path):
    table = TABLE.astype(object)
    table.loc[[0, 3, 5, 8, 9], "y"] = ["did not converge", "", "NaN", "#DIV/0!", "inf"]
    table.to_csv(tmp_path / "t.csv", index=False)
    with pytest.warns(sg.FailedRunsWarning, match="5 of 24 runs .* rows 2, 5, 7, 10, 11"):
        emulator = fit(tmp_path / "t.csv")
    pd.testing.assert_frame_equal(emulator.runs, TABLE.drop([0, 3, 5, 8, 9]).reset_index(drop=True))


def test_a_run_that_lacks_one_output_still_counts_for_the_other():
    with pytest.warns(sg.FailedRunsWarning):
        emulator = fit(TABLE.assign(z=TABLE.c.where(TABLE.index > 2)), ["y", "z"])
    assert emulator.runs.count()[["y", "z"]].tolist() == [24, 21]


@pytest.mark.parametrize("by", ["order", "id"])
def test_inputs_and_outputs_may_come_in_two_files(tmp_path, by):
    inputs = TABLE[["a", "b", "c"]]
    outputs = TABLE[["y"]]
    if by == "id":
        inputs = inputs.assign(id=TABLE.index)
        outputs = outputs.assign(id=TABLE.index)[::-1]
    inputs.to_csv(tmp_path / "x.txt", sep=" ", index=False)
    outputs.to_csv(tmp_path / "y.csv", index=False)
    pd.testing.assert_frame_equal(fit([tmp_path / "x.txt", tmp_path / "y.csv"], None).runs, TABLE)


def test_an_empty_line_in_a_file_of_outputs_keeps_the_rows_aligned(tmp_path):
    TABLE[["a", "b", "c"]].to_csv(tmp_path / "x.csv", index=False)
    (tmp_path / "y.csv").write_text(
        "\n".join(["y", *("" if i == 4 else repr(y) for i, y in enumerate(TABLE.y))])
    )
    with pytest.warns(sg.FailedRunsWarning):
        runs = fit([tmp_path / "x.csv", tmp_path / "y.csv"]).runs
    pd.testing.assert_frame_equal(runs, TABLE.drop(4).reset_index(drop=True))


def test_a_studys_own_table_fits_as_it_stands(tmp_path):
    study = explored(lambda a, b, c: {"y": a + b, "curve": [a, b, a * b]}, runs=20)
    sg.write_table(study.runs, tmp_path / "runs.csv")
    for table in (study.runs, tmp_path / "runs.csv"):
        emulator = fit(table, ["y", "curve"])
        assert emulator.space.names == ABC.names
        np.testing.assert_allclose(
            emulator(a=0.5, b=0.2, c=0.5)["curve"], [0.5, 0.2, 0.1], atol=1e-6
        )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fit(TABLE, "Y1"), "no output 'Y1'"),
        (lambda: fit(TABLE, None), "Say which columns are outputs"),
        (lambda: fit(TABLE, inputs=["a", "y"]), "as an input and as an output"),
        (lambda: fit(TABLE, inputs=["a"], space=ABC), "different inputs"),
        (lambda: fit(TABLE.assign(y=["1.2 kg", *TABLE.y[1:]])), "'y' is '1.2 kg' in row 0"),
        (lambda: fit(TABLE.assign(a=["oops", *TABLE.a[1:]])), "'a' is 'oops' in row 0"),
        (lambda: fit(TABLE[:5].assign(a=[1, 2, "n/a", 3, 4])), "'a' is 'n/a' in row 2"),
        (lambda: fit(TABLE, "Y"), "Did you mean 'y'"),
        (lambda: fit(TABLE.assign(a=[np.nan, *TABLE.a[1:]])), "'a' has no value in row 0"),
        (lambda: fit(TABLE.assign(y=np.nan)), "no number in any row"),
        (lambda: fit(TABLE[:1]), "at least 2"),
        (lambda: fit(TABLE[:0]), "no number in any row"),
        (lambda: fit([TABLE[["a"]], TABLE[["y"]][:20]]), "24 and 20 rows"),
        (lambda: fit(TABLE.assign(y=TABLE.y - 1), log_outputs="y"), "no logarithm"),
        (lambda: fit(TABLE.assign(y=[np.ones(2 + i % 2) for i in range(24)])), "same steps"),
        (lambda: fit("nowhere.csv"), "Cannot read nowhere.csv"),
        (lambda: sg.fit(TABLE, "y", model="chaoss"), "Did you mean 'chaos'"),
    ],
)
def test_a_table_that_cannot_be_fitted_names_the_cause(call, cause):
    with pytest.raises(sg.InputError, match=cause):
        call()


@pytest.mark.parametrize(
    ("switch", "when"),
    [(sg.Choice("s", ["on", "off"]), "s == 'on'"), (sg.Real("s", 0, 1), "s > 0.5")],
)
def test_an_idle_input_in_a_studys_table_is_not_taken_for_an_output(switch, when):
    space = sg.Space(switch, sg.Real("a", 0, 1, when=when), sg.Real("b", 0, 1))
    runs = sg.Study(lambda s, a, b: (a or 0) + b, space).explore(12)
    with pytest.raises(sg.InputError, match=r"Input 'a' has no value .* give a space"):
        sg.fit(runs, "y")


def test_pending_rows_are_not_places_where_runs_fail():
    table = sg.design(sg.Space(sg.Real("a", 0, 1)), 12).eval("y = 2 * a").assign(run_status="ok")
    table.loc[:2, ["y", "run_status"]] = [[np.nan, s] for s in ("pending", "withdrawn", "failed")]
    with pytest.warns(sg.FailedRunsWarning):
        failed = state_of(sg.fit(table, "y", space=sg.Space(sg.Real("a", 0, 1)))).failed
    assert failed.tolist() == [[table["a"][2]]]
