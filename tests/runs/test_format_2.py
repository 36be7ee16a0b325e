"""A store that format 2 wrote, with a history, two versions, a curve and a field."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import surrogate as sg
from surrogate.loop.chronicle import chronicle
from surrogate.loop.front import runner_of

STORED = Path(__file__).parents[1] / "stored" / "format-2" / "study.db"


@pytest.fixture
def path(tmp_path):
    return shutil.copy(STORED, tmp_path)


def test_the_unnamed_version_opens_with_its_whole_past(path):
    study = sg.Study(None, path=path, version="")
    runs = study.runs
    assert runs["x"].tolist() == [0.25, 0.5, 0.75, 1, 2] and (runs["fan"] == 0.5).all()
    assert runs["run_status"].tolist() == ["ok", "withdrawn", "ok", "ok", "withdrawn"]
    assert runs["run_inside"].tolist() == [False, True, True, True, True]
    np.testing.assert_array_equal(runs["y"], [1, 2, 30, 4, np.nan])
    np.testing.assert_array_equal(runs["heat"][3], [[0, 1, 2], [3, 4, 5]])
    assert runs["voltage"][0].tolist() == [4, 3] and runs["voltage"][0].axis.tolist() == [0, 0.25]
    events = [event for _, event in chronicle(runner_of(study).store)]
    words = ["run 1: bad mesh", "Run 2 had y = 3,", "'fan' is new", "Cancelled run 4"]
    assert all(part in event for part, event in zip(words, events, strict=True))


def test_the_latest_version_opens_and_carries_on(path):
    study = sg.Study(None, path=path)
    assert study.runs["y"].to_dict() == {5: 9} and study.ask(1).index.tolist() == [6]
