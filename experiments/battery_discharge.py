"""Ragged curves: a lithium-ion cell is discharged in PyBaMM until its voltage reaches 2.5 V.

Each run ends at its own time, on its own steps. The cell is PyBaMM's LG M50 (Chen2020).

    pip install ".[examples]"
    python experiments/battery_discharge.py
"""

import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import surrogate as sg

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"

SPACE = sg.Space(
    sg.Real("current", 2.5, 10, log=True),
    sg.Real("anode_diffusivity", 1e-14, 1e-13, log=True),
    sg.Real("cathode_diffusivity", 2e-15, 2e-14, log=True),
    sg.Real("contact_resistance", 0, 0.02),
    sg.Real("temperature", 283, 318),
)
PARAMETERS = {
    "current": "Current function [A]",
    "anode_diffusivity": "Negative particle diffusivity [m2.s-1]",
    "cathode_diffusivity": "Positive particle diffusivity [m2.s-1]",
    "contact_resistance": "Contact resistance [Ohm]",
    "temperature": "Ambient temperature [K]",
}
LONGEST_CHARGE = 7 * 3600  # A s: more than the cell holds, so the voltage always ends a run
OUT = Path("results/battery")


@cache
def _simulation() -> Any:
    import pybamm

    values = pybamm.ParameterValues("Chen2020")
    values.update(dict.fromkeys(PARAMETERS.values(), "[input]"))
    model = pybamm.lithium_ion.SPMe({"contact resistance": "true"})
    return pybamm.Simulation(model, parameter_values=values)


def discharge(
    current: float = 5.0,
    anode_diffusivity: float = 3.3e-14,
    cathode_diffusivity: float = 4e-15,
    contact_resistance: float = 0.0,
    temperature: float = 298.15,
) -> dict[str, Any]:
    """The voltage by time, and the charge drawn in A h. Inputs are in A, m2/s, ohms and K."""
    given = (current, anode_diffusivity, cathode_diffusivity, contact_resistance, temperature)
    inputs = dict(zip(PARAMETERS.values(), given, strict=True))
    longest = LONGEST_CHARGE / current
    # The solver's own last steps are far too long to show the knee.
    times = np.linspace(0, longest, 400)
    solution = _simulation().solve([0, longest], inputs=inputs, t_interp=times)
    return {
        "voltage": pd.Series(solution["Voltage [V]"].entries, index=solution.t),
        "capacity": current * solution.t[-1] / 3600,
    }


def main() -> None:
    study = sg.Study(discharge, SPACE, path=OUT / "study.db")
    ends = [curve.axis[-1] for curve in study.explore(60)["voltage"]]
    print(f"60 discharges end after {min(ends):.0f} to {max(ends):.0f} s.\n")
    emulator = study.fit()
    print(sg.sobol(emulator), end="\n\n")

    new = sg.design(SPACE, 30, "random", seed=1)
    axis = emulator.axis("voltage")
    errors = []
    misses = []
    for point, predicted in zip(
        new.to_dict("records"), emulator.predict(new)["voltage"], strict=True
    ):
        truth = discharge(**point)["voltage"]
        errors.extend(predicted - np.interp(axis, truth.index, truth, right=np.nan))
        misses.append(axis[np.isfinite(predicted)][-1] / truth.index[-1] - 1)
    volts, share = (np.sqrt(np.nanmean(np.square(part))) for part in (errors, misses))
    print(f"RMS errors in 30 new runs: {1000 * volts:.1f} mV, and {share:.1%} in the end.\n")

    cell = {"anode_diffusivity": 3.3e-14, "cathode_diffusivity": 4e-15, "contact_resistance": 0.01}
    result = study.optimize(
        maximize="current * average(voltage)",
        subject_to="current * integral(voltage) / 3600 >= 16",
        fixed=cell,
        budget=80,
    )
    print("The most power at which this cell still gives 16 W h:", result, sep="\n")
    print(f"\nSee {sg.report(study, OUT / 'report.html')}")


if __name__ == "__main__":
    main()
