"""The queue of Kleijnen (1994), section 3.2: one server, and an estimated arrival rate."""

import numpy as np
from scipy import stats

import surrogate as sg


def space(mean_gap: float = 10.0, observed: int = 200) -> sg.Space:
    """The mean time between arrivals as estimated from `observed` of them, and the service time."""
    error = mean_gap / np.sqrt(observed)
    return sg.Space(
        sg.Uncertain("mean_gap", stats.truncnorm(-mean_gap / error, np.inf, mean_gap, error)),
        sg.Real("mean_service", 4, 7),
    )


SPACE = space()


def simulate(
    mean_gap: float = 10.0,
    mean_service: float = 6.0,
    seed: int = 0,
    customers: int = 20_000,
    limit: float = 15.0,
) -> dict[str, float]:
    """An M/M/1 queue: the mean wait in minutes, and the share who wait longer than `limit`."""
    warm_up = customers // 10
    gaps, services = np.random.default_rng(seed).exponential(size=(2, warm_up + customers))
    # Lindley's recursion: a wait is how far this walk stands above its lowest point so far.
    walk = np.cumsum(mean_service * services - mean_gap * gaps)
    waits = (walk - np.minimum(np.minimum.accumulate(walk), 0))[warm_up:]
    return {"wait": float(waits.mean()), "long_waits": float(np.mean(waits > limit))}
