"""Repeat Werner (2021): an expert's two copulas, and what they do to the longest emergency.

python experiments/ambulance_copulas.py
"""

import numpy as np

import surrogate as sg
from surrogate_simulators import ambulance


def main() -> None:
    for pair, answers in ambulance.ANSWERS.items():
        print(" and ".join(pair))
        for step, (u, v, p) in enumerate(answers):
            low, high = sg.MinimumInformationCopula(answers[:step]).bounds(u, v)
            rho = sg.MinimumInformationCopula(answers[: step + 1]).spearman()
            print(
                f"  P(V > {v} | U > {u}) = {p}, of {low:g} to {high:g}; rho so far"
                f" {round(rho, 3) + 0:.3f}"
            )
    copula = ambulance.SPACE.copulas["preparation", "assessment"]
    tails = ", ".join(f"{copula.spearman(above):.3f}" for above in (0.5, 0.75, 0.95))
    print(
        f"The second has rho {copula.spearman():.3f} (paper: 0.372), and in its tails {tails}"
        " (0.372, 0.363, 0.338).\n"
    )

    print(
        "The median of the longest of 55 emergencies, in minutes (paper: 70.37 independent, 98.22"
        " with copulas)"
    )
    for reading in ("mean", "median"):
        medians = [
            np.median(ambulance.longest_times(ambulance.space(copulas, reading), 5000))
            for copulas in (False, True)
        ]
        print(f"  a as the {reading}: {medians[0]:.1f} independent, {medians[1]:.1f} with copulas")

    study = sg.Study(ambulance.simulate, ambulance.SPACE)
    study.explore(60)
    print(f"\n{sg.uncertainty(study.fit(), limits={'minutes': 70})}\n\n{sg.shapley(study.fit())}")


if __name__ == "__main__":
    main()
