"""The [calibrate] table, the commands, the report and the plots."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import surrogate as sg
from surrogate.cli.main import app
from tests.calibration.test_posterior import NOISE, SPACE, T, axes, decay

MODEL = """
import numpy as np, pandas as pd
def simulate(a, b):
    times = np.linspace(0, 5, 141)
    return {"level": pd.Series(a * np.exp(-b * times), times)}
"""
STUDY = """
simulator = "model.py:simulate"
budget = 30
[inputs]
a = { low = 0.2, high = 3 }
b = { low = 0.1, high = 2 }
[calibrate]
observed = "data.csv"
axis = "time"
noise = 0.05
"""
DATA = decay(1.3, 0.7) + 0.05 * NOISE


@pytest.fixture
def command(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    pd.DataFrame({"time": T, "level": DATA}).to_csv(tmp_path / "data.csv", index=False)

    def invoke(name, *options, text=STUDY):
        (tmp_path / "s.toml").write_text(text)
        return CliRunner().invoke(app, [name, str(tmp_path / "s.toml"), *options])

    return invoke


def test_run_writes_the_posterior_and_a_report_needs_only_the_store(command, tmp_path):
    done = command("run")
    assert done.exit_code == 0 and "The model explains them" in done.output
    folder = tmp_path / "s-results"
    posterior = pd.read_csv(folder / "posterior.csv")
    assert np.abs(posterior["mean"] - [1.3, 0.7]).max() < 0.1
    assert pd.read_csv(folder / "samples.csv").mean().tolist() == pytest.approx(posterior["mean"])
    assert pd.read_csv(folder / "predictions.csv")["measured"].tolist() == pytest.approx(DATA)
    assert "Simulated 0 runs now" in command("run").output

    (folder / "report.html").unlink()
    (tmp_path / "data.csv").unlink()
    assert command("report").exit_code == 0
    page = (folder / "report.html").read_text()
    assert page.count("<img") == 3 and "Nothing presses" in page
    assert f"a from {posterior['low'][0]:.4g} to {posterior['high'][0]:.4g}" in page


def test_ask_follows_the_file(command):
    text = STUDY + "fixed = { b = 0.7 }\n"
    rows = command("ask", "-n", "3", text=text).output.splitlines()[1:]
    assert [row.split(",")[2] for row in rows] == ["0.7"] * 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STUDY.replace("noise", "nois"), "'calibrate.nois' is unknown"),
        (STUDY.replace("data.csv", "lost.csv"), "lost.csv"),
        (STUDY.replace('"data.csv"', "3"), "observed is the name of a file"),
        (STUDY.replace('"time"', '"day"'), "'day'"),
        ("minimize = 'a'" + STUDY, "both goals and [calibrate]"),
        (STUDY + "seed = 1", "Move it above"),
    ],
)
def test_a_mistake_costs_no_run(command, tmp_path, text, words):
    done = command("run", text=text)
    assert done.exit_code == 1 and words in " ".join(done.output.split())
    assert not (tmp_path / "s-results").exists()


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("log_outputs = ['level']\n", STUDY),
        ("tolerance = 0.1\n", STUDY.split("[calibrate]")[0] + "[reliability]\nevent = 'y > 1'\n"),
    ],
    ids=["calibrate", "reliability"],
)
def test_a_key_above_its_heading_is_not_passed_over(command, key, text):
    assert "serves only the indices" in command("ask", "-n", "1", text=key + text).output
    assert "serves only" not in command("ask", "-n", "1", text=key + text + key).output


def test_the_plots_show_the_results_own_numbers():
    found = sg.Study(decay, SPACE).calibrate({"y": pd.Series(DATA, T)}, 0.05, budget=25)
    bands = found.predict()
    mean, measured = sg.plot.measurements(found, ax=axes()).lines
    assert np.array_equal(measured.get_xydata(), np.column_stack([T, DATA]))
    assert np.array_equal(mean.get_ydata(), bands["mean"])
    dots = sg.plot.residuals(found, ax=axes()).lines[-1]
    assert np.allclose(dots.get_ydata(), (DATA - bands["mean"]) / 0.05)
    pair = sg.plot.corner(found, ax=axes()).child_axes[1]
    assert pair.lines[0].get_xydata().tolist() == [found.best[["a", "b"]].tolist()]
    with pytest.raises(sg.InputError, match="what calibrate returned"):
        sg.plot.corner(found.samples)
