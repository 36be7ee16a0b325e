"""A small chance: that the plate of plate_stress.py yields, under uncertain loads and strength.

The estimate is then checked by importance sampling on the finite-element model itself.

    pip install ".[examples]"
    python experiments/plate_yielding.py
"""

from pathlib import Path

import numpy as np
from plate_stress import plate
from scipy import stats

import surrogate as sg

SPACE = sg.Space(
    sg.Uncertain("radius", stats.norm(25, 0.5)),
    sg.Uncertain("aspect", stats.lognorm(0.08)),
    sg.Uncertain("thickness", stats.norm(6, 0.15)),
    sg.Uncertain("load", stats.gumbel_r(55, 5)),
    sg.Uncertain("side_ratio", stats.uniform(0, 0.5)),
    sg.Uncertain("strength", stats.lognorm(0.07, scale=355)),
)
CHECKING_RUNS = 4096
OUT = Path("results/yielding")


def stressed(strength: float, **shape_and_load: float) -> dict[str, np.ndarray]:
    """The strength takes no part in the stress. Only the event reads it."""
    return {"stress": plate(**shape_and_load, cells=6)["stress"]}


def importance_sampled(centre: np.ndarray) -> tuple[float, float]:
    """The chance and its standard error, from normal scores that are moved to `centre`."""
    scores = centre + np.random.default_rng(0).standard_normal((CHECKING_RUNS, len(centre)))
    weights = np.exp(centre @ centre / 2 - scores @ centre)
    for row, levels in enumerate(stats.norm.cdf(scores)):
        point = {x.name: x.distribution.ppf(u) for x, u in zip(SPACE, levels, strict=True)}
        weights[row] *= stressed(**point)["stress"].max() > point["strength"]
    return weights.mean(), weights.std() / np.sqrt(CHECKING_RUNS)


def main() -> None:
    study = sg.Study(stressed, SPACE, path=OUT / "study.db")
    risk = study.reliability("max(stress) > strength")
    print(risk, f"\nSee {sg.report(study, OUT / 'report.html')}\n", sep="\n")

    likeliest = risk.regions.iloc[0]
    centre = stats.norm.ppf([item.distribution.cdf(likeliest[item.name]) for item in SPACE])
    chance, error = importance_sampled(centre)
    print(f"{CHECKING_RUNS} runs of importance sampling give {chance:.3g} ± {1.96 * error:.2g}.")


if __name__ == "__main__":
    main()
