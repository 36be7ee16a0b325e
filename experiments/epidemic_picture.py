"""Draw the README's picture, from the folder that `surrogate run` wrote for epidemic.toml.

python experiments/epidemic_picture.py results/epidemic docs/images/epidemic.png
"""

import sys
import tomllib
from pathlib import Path

from matplotlib.figure import Figure

import surrogate as sg
from surrogate.report.emulator_plots import effect_bars

if __name__ == "__main__":
    folder, picture = map(Path, sys.argv[1:])
    keys = tomllib.loads(Path(__file__).with_name("epidemic.toml").read_text("utf-8"))
    result = sg.Study(None, path=folder / "study.db").optimize(
        keys["minimize"], subject_to=keys["subject_to"], budget=keys["budget"]
    )
    figure = Figure(figsize=(9.5, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    effect_bars(sg.shapley(sg.load(folder / "study.emulator")), "deaths", left)
    sg.plot.front(result, ["economic_loss", "deaths"], right)
    figure.savefig(picture, dpi=100)
