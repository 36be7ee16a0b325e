"""A field: the stress in a steel plate with an elliptical hole, by finite elements in scikit-fem.

The plate is 200 mm square, and is pulled along x and y. By symmetry, a quarter of it is solved. The
field's rows run from the hole to the edge, and its columns from the x axis round to the y axis, so
that it keeps its shape whatever the hole and the mesh.

    pip install ".[examples]"
    python experiments/plate_stress.py
"""

from pathlib import Path
from typing import Any

import numpy as np
import skfem
from scipy.interpolate import RegularGridInterpolator
from skfem.helpers import sym_grad
from skfem.models.elasticity import linear_elasticity, linear_stress

import surrogate as sg

SPACE = sg.Space(
    sg.Real("radius", 10, 40),
    sg.Real("aspect", 0.5, 2, log=True),
    sg.Real("thickness", 4, 12),
    sg.Real("load", 40, 80),
    sg.Real("side_ratio", 0, 0.5),
)
HALF_WIDTH = 100.0  # mm
YOUNG = 210e3  # MPa
POISSON = 0.3
DENSITY = 7.85e-6  # kg/mm3
SHAPE = (41, 81)
OUT = Path("results/plate")


def _mesh(radius: float, aspect: float, cells: int) -> Any:
    """Rays from the hole to the edge, with cells that shrink towards the hole."""
    unit = skfem.MeshQuad.init_tensor(
        np.linspace(0, 1, cells + 1), np.linspace(0, 1, 2 * cells + 1)
    )
    outward, around = unit.p
    ray = np.array([np.cos(around * np.pi / 2), np.sin(around * np.pi / 2)])
    hole = radius * np.array([[aspect**0.5], [aspect**-0.5]]) * ray
    edge = HALF_WIDTH * ray / ray.max(axis=0)
    return unit, skfem.MeshQuad(hole + outward**2 * (edge - hole), unit.t)


def plate(
    radius: float = 20.0,
    aspect: float = 1.0,
    thickness: float = 8.0,
    load: float = 60.0,
    side_ratio: float = 0.0,
    cells: int = 16,
) -> dict[str, Any]:
    """The von Mises stress in MPa, and the mass in kg.

    Args:
        radius: in mm, of the circle that has the hole's area.
        aspect: the hole's length along x, over that along y.
        thickness: in mm.
        load: the pull along x, in kN.
        side_ratio: the pull along y, as a share of that.
        cells: the mesh has this many from the hole to the edge, and twice as many round.
    """
    unit, mesh = _mesh(radius, aspect, cells)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad2()))
    lame = (YOUNG * POISSON / (1 - POISSON**2), YOUNG / (2 + 2 * POISSON))  # in plane stress
    pull = 1000 * load / (2 * HALF_WIDTH * thickness)

    @skfem.LinearForm
    def traction(v: Any, w: Any) -> Any:
        return pull * (w.n[0] * v[0] + side_ratio * w.n[1] * v[1])

    edges = mesh.facets_satisfying(lambda x: np.isclose(x.max(axis=0), HALF_WIDTH))
    held = [basis.get_dofs(lambda x, k=k: np.abs(x[k]) < 1e-9).all(f"u^{k + 1}") for k in range(2)]
    system = (linear_elasticity(*lame).assemble(basis), traction.assemble(basis.boundary(edges)))
    displacement = skfem.solve(*skfem.condense(*system, D=np.concatenate(held)))

    (xx, xy), (_, yy) = linear_stress(*lame)(sym_grad(basis.interpolate(displacement)))
    scalars = basis.with_element(skfem.ElementQuad1())
    at_nodes = scalars.project(np.sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2))
    grid = at_nodes[np.lexsort(unit.p[::-1])].reshape(cells + 1, -1)
    smooth = RegularGridInterpolator([np.linspace(0, 1, size) for size in grid.shape], grid)
    places = np.meshgrid(*(np.linspace(0, 1, size) for size in SHAPE), indexing="ij")
    return {
        "stress": smooth(tuple(places)),
        "mass": DENSITY * thickness * (4 * HALF_WIDTH**2 - np.pi * radius**2),
    }


def main() -> None:
    small = plate(radius=4, thickness=5, load=1, cells=32)["stress"].max()
    print(f"Round a small hole the stress rises {small:.2f} times. Kirsch's solution has 3.\n")

    study = sg.Study(plate, SPACE, path=OUT / "study.db")
    study.explore(60)
    emulator = study.fit()
    print(sg.sobol(emulator), end="\n\n")

    new = sg.design(SPACE, 30, "random", seed=1)
    truth = np.array([plate(**point)["stress"] for point in new.to_dict("records")])
    mean, deviation = (np.stack(part["stress"]) for part in emulator.predict(new, return_std=True))
    error = np.sqrt(np.mean((mean - truth) ** 2))
    held = np.mean(abs(mean - truth) <= 1.96 * deviation)
    print(f"RMS error in 30 new runs: {error:.2f} MPa. The 95% bands hold {held:.0%}.\n")

    duty = {"radius": 25, "load": 60, "side_ratio": 0.25}
    result = study.optimize("mass", subject_to="max(stress) <= 120", fixed=duty, budget=80)
    print("The lightest plate for this duty:", result, sep="\n")
    print(f"\nSee {sg.report(study, OUT / 'report.html')}")


if __name__ == "__main__":
    main()
