import numpy as np
import pandas as pd

import surrogate as sg

MESH = sg.Fidelity("mesh", {"coarse": 1, "fine": 20})
AB = (sg.Real("a", 0, 1), sg.Real("b", 0, 1))
SPACE = sg.Space(AB[0], MESH, AB[1])


def truth(a, b):
    return np.sin(9 * a) + np.cos(7 * b) * (1 + a)


def waves(a, b, mesh="fine"):
    """The coarse level has the waves, but is scaled and tilted."""
    return truth(a, b) if mesh == "fine" else 0.8 * truth(a, b) + 0.5 * a - b**2


def misleading(a, b, mesh="fine"):
    return np.exp(a) + b**2 if mesh == "fine" else np.sin(20 * a) * np.cos(17 * b)


def table(simulator, counts=None, nested=True, seed=0):
    """The design of each level, with the simulator's results."""
    plain = sg.Space(*AB)
    rows = []
    for place, (level, count) in enumerate((counts or {"coarse": 50, "fine": 9}).items()):
        for point in sg.design(
            plain, count, "sobol", seed if nested else seed + 10 * place
        ).to_dict("records"):
            found = simulator(**point, mesh=level)
            rows.append({**point, "mesh": level} | (found if type(found) is dict else {"y": found}))
    return pd.DataFrame(rows)


def new_points(count=200):
    return pd.DataFrame(
        np.random.default_rng(5).uniform(0.05, 0.95, (count, 2)), columns=["a", "b"]
    )


def cost(runs):
    return runs["mesh"].map({"coarse": 0.05, "fine": 1}).sum().round(9)
