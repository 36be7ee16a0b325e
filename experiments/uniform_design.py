"""Follow Zhang, Wu and Song (2022): a uniform design under constraints, then mine the runs.

The paper gives methods and no figures to match, so they are tried on a ring and on the epidemic.

    python experiments/uniform_design.py
"""

import numpy as np
from scipy.spatial import KDTree

import surrogate as sg
from surrogate_simulators import epidemic

RING = sg.Space(sg.Real("a", -1, 1), sg.Real("b", -1, 1), constraints=["0.5 <= a**2 + b**2 <= 1"])


def main() -> None:
    anywhere = sg.design(RING, 20_000, "random", seed=999)
    distances = {
        method: np.mean(
            [
                KDTree(sg.design(RING, 40, method, seed)).query(anywhere)[0].mean()
                for seed in range(10)
            ]
        )
        for method in ("uniform", "random")
    }
    print(
        "On the ring, the mean distance to the nearest of 40 points is"
        f" {distances['uniform'] / distances['random']:.2f} of a random design's.\n"
    )

    study = sg.Study(epidemic.simulate, epidemic.SPACE)
    study.explore(100, "uniform", extra=100)
    print(sg.patterns(study, ["deaths", "peak_critical"]), end="\n\n")
    print(sg.key_factors(study, "deaths").round(3).to_string(index=False))


if __name__ == "__main__":
    main()
