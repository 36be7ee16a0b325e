import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import surrogate as sg
from tests.fidelity.pairs import MESH, cost

STORED = Path(__file__).parents[1] / "stored" / "format-2"


def test_a_stored_emulator_of_two_levels_predicts_as_it_did():
    expected = json.loads((STORED / "levels.json").read_text())
    emulator = sg.load(STORED / "levels.emulator")
    mean, deviation = emulator.predict(pd.DataFrame(expected["points"]), return_std=True)
    np.testing.assert_allclose(mean["y"], expected["mean"], rtol=1e-6)
    np.testing.assert_allclose(deviation["y"], expected["deviation"], rtol=1e-2)


def test_a_stored_study_of_two_levels_opens_whole_and_is_drawn_by_level(tmp_path):
    study = sg.Study(None, path=shutil.copy(STORED / "levels.db", tmp_path))
    assert study.space["mesh"] == MESH and cost(study.runs) == 8.25
    lines = sg.plot.design(study, ax=Figure().subplots()).lines
    assert [len(line.get_xdata()) for line in lines] == [7, 25]
