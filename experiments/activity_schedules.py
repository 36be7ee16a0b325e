"""The activity-schedules paper: an emulator, its indices, then harmony search on 4 inputs or 14.

python experiments/activity_schedules.py [--seeds 10] [--improvisations 500]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import surrogate as sg
from surrogate_optimizers import Harmony
from surrogate_simulators.activity import SPACE, simulate

ALPHAS = [name for name in SPACE.names if name.startswith("alpha")]
GOAL = "entropy_1**2 + entropy_2**2"  # the paper's equation 9: both activities erratic
HARMONY = Harmony()


def alpha_shares(runs: int) -> None:
    study = sg.Study(simulate, SPACE)
    study.explore(runs)
    with warnings.catch_warnings(action="ignore", category=sg.PoorEmulatorWarning):  # q2 is printed
        total = sg.sobol(emulator := study.fit()).total
    print(total.round(3).to_string(), end="\n\n")
    middles = {item.name: (item.low + item.high) / 2 for item in SPACE if item.name not in ALPHAS}
    everything = study.runs
    alone = study.run(everything.assign(**middles))
    for output in total:
        share = total[output][ALPHAS].sum() / total[output].sum()
        kept = alone[output].var() / everything[output].var()
        print(
            f"{output}: the alphas have {share:.3f} of the summed total indices, with q2 ="
            f" {emulator.validation['q2'][output]:.2f}. Varied alone, they give {kept:.2f} of the"
            " variance (paper: about 0.99)."
        )


def best_so_far(inputs: list[str], improvisations: int, seed: int) -> np.ndarray:
    """From the filled memory on.

    As in the paper, other inputs stay at mid-range and each point runs once.
    """
    result = sg.Study(simulate, SPACE, seed=seed).optimize(
        maximize=GOAL,
        budget=HARMONY.memory + improvisations,
        model=None,
        optimizer=HARMONY,
        reduce=inputs,
        noisy=False,
    )
    return result.progress["best"].to_numpy()[HARMONY.memory - 1 :]


def compare_searches(seeds: int, improvisations: int) -> None:
    choices = {"4 alphas": ALPHAS, "all 14": list(SPACE.names)}
    curves = pd.DataFrame(
        {
            n: np.mean([best_so_far(c, improvisations, s) for s in range(seeds)], axis=0)
            for n, c in choices.items()
        }
    )
    shares = (curves / curves.max().max()).rename_axis("improvisations")
    print(f"\nThe best {GOAL}, as a share of the best mean at the end, over {seeds} seeds")
    print(
        shares[shares.index.isin([0, 25, 50, 100, 200, 350, 500, 1000, improvisations])]
        .round(3)
        .to_string()
    )
    for name, reached in (shares >= 0.9).items():
        print(
            f"{name}: 90% after"
            f" {reached.idxmax() if reached.any() else 'more than ' + str(improvisations)}"
            " improvisations."
        )
    leading = shares.index[shares["4 alphas"] > shares["all 14"]]
    print(
        f"The alphas last lead at improvisation {leading.max() if len(leading) else 'none'} of"
        f" {improvisations}."
    )
    print("Paper: the alphas reach 90% in under 100, and lead until about 350.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400, help="for the emulator")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--improvisations", type=int, default=500)
    options = parser.parse_args()
    alpha_shares(options.runs)
    compare_searches(options.seeds, options.improvisations)
