"""Calibration: a cell's diffusivities and contact resistance, from one noisy discharge curve.

pip install ".[examples]"
python experiments/battery_calibration.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from battery_discharge import SPACE, discharge

import surrogate as sg

TRUTH = {"anode_diffusivity": 2.5e-14, "cathode_diffusivity": 5e-15, "contact_resistance": 0.008}
CONDITIONS = {"current": 5.0, "temperature": 298.15}
NOISE = 0.005  # volts
OUT = Path("results/battery-calibration")


def measured_curve() -> pd.Series:
    """A reading every 30 seconds, until the cell is empty."""
    curve = discharge(**TRUTH, **CONDITIONS)["voltage"]
    times = pd.Index(np.arange(30, curve.index[-1], 30), name="seconds")
    noise = np.random.default_rng(0).normal(0, NOISE, len(times))
    return pd.Series(np.interp(times, curve.index, curve) + noise, times)


def main() -> None:
    study = sg.Study(discharge, SPACE, path=OUT / "study.db")
    found = study.calibrate({"voltage": measured_curve()}, fixed=CONDITIONS, budget=80)
    print(found, end="\n\n")
    for name, value in TRUTH.items():
        draws = found.samples[name]
        print(
            f"The true {name}, {value:g}, is {(value - draws.mean()) / draws.std():+.1f} sd away."
        )
    print(f"\nSee {sg.report(study, OUT / 'report.html')}")


if __name__ == "__main__":
    main()
