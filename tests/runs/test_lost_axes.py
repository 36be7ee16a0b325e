import numpy as np
import pandas as pd
import pytest

import surrogate as sg

LINE = sg.Space(sg.Real("a", 0, 1))


@pytest.mark.parametrize(
    "index",
    [
        pd.to_timedelta([0, 1, 5], unit="s"),
        pd.date_range("2020", periods=3),
        [9, 4, 1],
        [0, 2.0, 1],
    ],
)
def test_an_index_that_cannot_be_an_axis_gets_one_warning(index):
    study = sg.Study(lambda a: {"v": pd.Series([a, 1, 2], index=index)}, LINE)
    with pytest.warns(sg.SurrogateWarning, match="'v' is a Series whose index is not") as caught:
        runs = study.run({"a": [0.25, 0.5]})
    assert len(caught) == 1
    assert runs["v"][0].tolist() == [0.25, 1, 2]


def test_shuffled_row_labels_get_none():
    study = sg.Study(lambda a: {"v": pd.Series([a, 1, 2], index=[2, 0, 1])}, LINE)
    assert study.run({"a": 0.25})["v"][0].tolist() == [0.25, 1, 2]


def test_a_hole_in_a_field_is_located():
    study = sg.Study(lambda a: {"T": np.where([[1, 1], [0, 1]], a, np.nan)}, LINE)
    with pytest.warns(sg.FailedRunsWarning, match=r"NaN at 1 of its 4 values, first at \[1, 0\]"):
        study.run({"a": 0.5})
