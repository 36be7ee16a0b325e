"""Two meshes: the chance of plate_yielding.py on a fine mesh, alone and with a coarse one.

pip install ".[examples]"
python experiments/plate_meshes.py
"""

from pathlib import Path

import numpy as np
from plate_stress import plate
from plate_yielding import SPACE

import surrogate as sg

MESHES = sg.Fidelity("cells", {4: 1, 48: 50})
OUT = Path("results/meshes")


def stressed(strength: float, cells: int = 48, **shape_and_load: float) -> dict[str, np.ndarray]:
    return {"stress": plate(**shape_and_load, cells=cells)["stress"]}


def main() -> None:
    seconds = []
    for name, space in (("one", SPACE), ("two", sg.Space(*SPACE, MESHES))):
        study = sg.Study(stressed, space, path=OUT / f"{name}.db")
        print(study.reliability("max(stress) > strength"))
        seconds.append(study.runs["run_seconds"].sum())
        print(f"The simulator took {seconds[-1]:.0f} s.\n")
    print(f"Two meshes took {seconds[1] / seconds[0]:.2f} of the time of one.")
    print(f"See {sg.report(study, OUT / 'report.html')}")


if __name__ == "__main__":
    main()
