"""Kleijnen's (1994) order: screen, estimate effects, optimise, then analyse the uncertainty.

His models are not public. This one is a queue whose running cost has 281 inputs, of which 15
matter.

    python experiments/kleijnen_stages.py
"""

import numpy as np
from scipy import stats

import surrogate as sg
from surrogate_simulators import queue

RNG = np.random.default_rng(0)
WEIGHTS = RNG.uniform(0, 0.005, 279)
WEIGHTS[RNG.choice(279, 13, replace=False)] = RNG.uniform(1.5, 6, 13)
OVERHEADS = [sg.Uncertain(f"overhead{j}", stats.uniform()) for j in range(279)]
SPACE = sg.Space(*queue.SPACE, *OVERHEADS)


def simulate(mean_gap: float, mean_service: float, **overheads: float) -> dict[str, float]:
    """Waiting costs money, and so does a quick server. Every run meets the same customers."""
    wait = queue.simulate(mean_gap, mean_service, customers=200_000)["wait"]
    return {"cost": wait + 100 / mean_service + WEIGHTS @ list(overheads.values())}


def main() -> None:
    print("1. Screening (paper: 15 of 281 inputs in 144 runs, with mirror runs)")
    for mirror in (True, False):
        found = sg.screen(
            sg.Study(simulate, SPACE),
            threshold=0.5,
            signs={"mean_gap": -1},
            mirror=mirror,
        )
        print(
            f"   {len(found.important)} of {len(SPACE)} inputs in {found.runs} runs,"
            f" {'with' if mirror else 'without'} mirror runs"
        )

    print("\n2. Main effects, from a resolution IV design")
    study = sg.Study(found.simulator, found.space)
    print(f"   {len(study.explore(method='fractional'))} runs for {len(found.space)} inputs")
    print(sg.regression(study, signs={"mean_gap": -1}))

    print("\n3. Response-surface steps on the service time")
    best = study.optimize(
        "cost", budget=len(study.runs) + 30, model=None, optimizer="response_surface", reduce=False
    ).best
    print(
        f"   The best mean service time is {best['mean_service']:.2f} minutes (M/M/1 formula:"
        f" {exact_optimum():.2f})"
    )

    print("\n4. Uncertainty at that service time, with the arrival rate estimated from 200 gaps")
    waits = sg.uncertainty(
        sg.Study(queue.simulate, queue.SPACE), fixed={"mean_service": best["mean_service"]}, n=256
    )
    print(waits)
    gaps = queue.SPACE["mean_gap"].distribution.ppf((np.arange(9999) + 0.5) / 9999)
    service = best["mean_service"]
    print(
        f"M/M/1 formulas: a mean wait of {np.mean(service**2 / (gaps - service)):.3f}, and a share"
        f" of {np.mean(service / gaps * np.exp(15 / gaps - 15 / service)):.4f} who wait over 15"
        " minutes"
    )


def exact_optimum() -> float:
    service = np.linspace(4, 7, 3001)
    return float(service[np.argmin(service**2 / (10 - service) + 100 / service)])


if __name__ == "__main__":
    main()
