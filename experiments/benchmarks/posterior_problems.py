"""Calibration problems, and their posteriors by long MCMC on the simulators themselves.

Each model takes a row of inputs for each of many points, so that the chains are cheap.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

import surrogate as sg

# Hudson's Bay Company pelts in thousands, 1900 to 1920 (Hewitt 1921).
HARE = "30.0 47.2 70.2 77.4 36.3 20.6 18.1 21.4 22.0 25.4 27.1 40.3 57.0 76.6 52.3 19.5 11.2 7.6 14.6 16.2 24.7"  # noqa: E501
LYNX = "4.0 6.1 9.8 35.2 59.4 41.7 19.0 13.0 8.3 9.1 7.4 8.0 12.3 19.5 45.7 51.1 29.7 15.8 9.7 10.1 8.6"  # noqa: E501
# Boys in bed with influenza (British Medical Journal 1978, 1:587).
IN_BED = "3 8 26 76 225 298 258 233 189 128 68 29 14 4"
# Onion growth (NIST's Rat43; Ratkowsky 1983).
ONIONS = "16.08 33.83 65.80 97.20 191.55 326.20 386.87 520.53 590.03 651.92 724.93 699.56 689.96 637.56 717.41"  # noqa: E501
DOSES = np.linspace(-2, 1.5, 12)  # logarithms


@dataclass(frozen=True)
class Problem:
    """The prior is uniform within `bounds`. Without `measured`, data are drawn about `truth`."""

    model: Callable
    bounds: dict
    noise: float
    truth: tuple = ()
    measured: np.ndarray | None = None
    peer_runs: int | None = None  # DFO-LS 1.6.5's median to come within 1% of the best RMSE

    @property
    def space(self):
        return sg.Space(*(sg.Real(name, *ends) for name, ends in self.bounds.items()))

    @property
    def box(self):
        return np.array(list(self.bounds.values()), dtype=float).T

    def predict(self, points):
        return self.model(*np.atleast_2d(points).T[..., None])

    def simulate(self, **inputs):
        return {"y": self.predict([inputs[name] for name in self.bounds])[0]}

    @cached_property
    def data(self):
        if self.measured is not None:
            return self.measured
        exact = self.predict(self.truth)[0]
        return exact + self.noise * np.random.default_rng(0).standard_normal(len(exact))

    def squares(self, points):
        return np.sum((self.predict(points) - self.data) ** 2, axis=1)

    def least_squares(self, start):
        """SciPy's fit, and the sum of squares of each run that it made."""
        made = []

        def residuals(point):
            found = self.predict(point)[0] - self.data
            made.append(found @ found)
            return found

        return optimize.least_squares(
            residuals, start, bounds=self.box, x_scale=np.ptp(self.box, axis=0)
        ), made

    @cached_property
    def best(self):
        starts = np.random.default_rng(0).uniform(*self.box, (2000, len(self.bounds)))
        fits = [self.least_squares(x)[0] for x in starts[np.argsort(self.squares(starts))[:4]]]
        return min(fits, key=lambda fit: fit.cost).x

    def reference(self, chains=2000, steps=300):
        """The ends of Metropolis chains, which are annealed from the prior to find every mode."""
        rng = np.random.default_rng(0)
        low, high = self.box
        points = rng.uniform(low, high, (chains, len(low)))
        logs = -self.squares(points) / (2 * self.noise**2)
        power = 0
        while power < 1:
            rise = 1 - power
            while 1 / np.sum(special.softmax(rise * logs) ** 2) < 0.6 * chains:
                rise *= 0.8
            power = 1 if rise == 1 - power else power + rise
            chosen = rng.choice(chains, chains, p=special.softmax(rise * logs))
            points, logs = points[chosen], logs[chosen]
            for _ in range(steps if power == 1 else steps // 10):
                gaps = points[rng.permutation(chains)] - points[rng.permutation(chains)]
                trials = points + gaps * 10 ** rng.uniform(-1.5, 0, (chains, 1))
                found = -self.squares(np.clip(trials, low, high)) / (2 * self.noise**2)
                inside = np.all((trials >= low) & (trials <= high), axis=1)
                moved = inside & (power * (found - logs) > -rng.exponential(size=chains))
                points[moved], logs[moved] = trials[moved], found[moved]
        return points


def integrated(slope, start, step, count, substeps):
    """(states, points, count + 1) by Runge and Kutta's classic method."""
    state = np.array(np.broadcast_arrays(*start), dtype=float)
    states = [state]
    h = step / substeps
    for _ in range(count):
        for _ in range(substeps):
            a = np.array(slope(*state))
            b = np.array(slope(*(state + h / 2 * a)))
            c = np.array(slope(*(state + h / 2 * b)))
            state = state + h / 6 * (a + 2 * b + 2 * c + np.array(slope(*(state + h * c))))
        states.append(state)
    return np.concatenate(states, axis=2)


def lynx_hare(alpha, beta, gamma, delta, hares, lynxes):
    def slope(hare, lynx):  # of the logarithms
        return alpha - beta * np.exp(lynx), delta * np.exp(hare) - gamma

    return np.hstack(integrated(slope, np.log([hares, lynxes]), 1, 20, 3))


def sir(beta, gamma):
    def slope(well, ill):
        return -beta * well * ill / 763, beta * well * ill / 763 - gamma * ill

    return integrated(slope, (762, np.ones_like(beta)), 1, 14, 5)[1, :, 1:]


def rat43(b1, b2, b3, b4):
    return b1 / (1 + np.exp(b2 - b3 * np.arange(1, 16))) ** (1 / b4)


def kinetics(first, second, amount):
    t = np.linspace(0.5, 10, 12)
    left = amount * np.exp(-first * t)
    return np.hstack(
        [
            left,
            left
            * first
            * t
            * np.exp(-(second - first) * t / 2)
            * np.sinc(1j * (second - first) * t / 2 / np.pi).real,
        ]
    )


def ringing(size, damping, frequency, phase):
    t = np.linspace(0, 8, 30)
    return size * np.exp(-damping * t) * np.cos(frequency * t + phase)


def hill(bottom, top, middle, slope, dose=DOSES):
    return bottom + (top - bottom) / (1 + 10 ** (slope * (middle - dose)))


def seir(beta, onset, gamma, seeds, reported):
    def slope(well, exposed, ill):
        caught = beta * well * ill / 1000
        return -caught, caught - onset * exposed, onset * exposed - gamma * ill

    return reported * integrated(slope, (1000, seeds, seeds), 2, 20, 2)[2]


def peaks(height, place, width, other_height, other_place, other_width):
    x = np.linspace(0, 10, 40)
    first = height * np.exp(-(((x - place) / width) ** 2))
    return first + other_height * np.exp(-(((x - other_place) / other_width) ** 2))


def spill(mass, diffusion, place, time):
    """The pollutant of Bliznyuk et al. (2008), on their scale."""
    s, t = (grid.ravel() for grid in np.meshgrid([0, 1, 2.5], [15, 31, 35, 45, 60]))
    since = np.maximum(t - time, 1e-9)
    first = mass / np.sqrt(diffusion * t) * np.exp(-(s**2) / (4 * diffusion * t))
    second = (
        mass / np.sqrt(diffusion * since) * np.exp(-((s - place) ** 2) / (4 * diffusion * since))
    )
    return first + second * (t > time)


def neuron(a, b, c):
    """FitzHugh and Nagumo's, as in Ramsay et al. (2007)."""

    def slope(v, r):
        return c * (v - v**3 / 3 + r), -(v - a + b * r) / c

    return integrated(slope, (-1, np.ones_like(a)), 0.5, 30, 4)[0]


def drug(absorption, clearance, volume, outward, inward):
    """The logarithm of an oral dose's concentration, with two compartments."""
    t = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 18, 24, 36])
    total = clearance / volume + outward + inward
    gap = np.sqrt(total**2 - 4 * inward * clearance / volume)
    rates = [(total + gap) / 2, (total - gap) / 2, absorption + 1e-9]
    terms = [
        (inward - rate) * np.exp(-rate * t) / ((rates[k - 1] - rate) * (rates[k - 2] - rate))
        for k, rate in enumerate(rates)
    ]
    return np.log(100 * absorption / volume * sum(terms))


def monod(rate, saturation, gain, inoculum):
    def slope(cells, food):
        growth = rate * cells * np.maximum(food, 0) / (saturation + np.abs(food))
        return growth, -growth / gain

    return np.hstack(integrated(slope, (inoculum, 10), 1, 12, 5))


def building(wall, store, air, mass, sun, heater):
    """A room's temperature over two days, with a heater that runs in the mornings."""

    def slope(hour, room, walls):
        day = np.sin(2 * np.pi * (hour - 8) / 24)
        heat = (
            heater * np.exp(4 * np.cos(2 * np.pi * (hour - 6) / 24) - 4) + sun * (1 + day) ** 2 / 4
        )
        inner = store * (walls - room)
        return np.ones_like(hour), (wall * (5 + 4 * day - room) + inner + heat) / air, -inner / mass

    return integrated(slope, (np.zeros_like(wall), 18, 18), 2, 24, 2)[1]


def numbers(text):
    return np.array(text.split(), dtype=float)


def box(model, *ends):
    return dict(zip(model.__code__.co_varnames, ends, strict=False))


def synthetic(model, noise, truth, *ends):
    return Problem(model, box(model, *ends), noise, truth)


NAMED = {
    "lynx and hare": Problem(
        lynx_hare,
        box(lynx_hare, (0.3, 1), (0.01, 0.05), (0.5, 1.3), (0.01, 0.05), (20, 50), (3, 10)),
        0.25,
        measured=np.log(numbers(f"{HARE} {LYNX}")),
        peer_runs=41,
    ),
    "SIR": Problem(sir, box(sir, (0.5, 3), (0.1, 1)), 17, measured=numbers(IN_BED), peer_runs=10),
    "Rat43": Problem(
        rat43,
        box(rat43, (500, 900), (1, 12), (0.3, 1.5), (0.2, 4)),
        28.26,
        measured=numbers(ONIONS),
        peer_runs=23,
    ),
}
# The method's settings were chosen on these.
CHOSEN_ON = {
    "kinetics": synthetic(kinetics, 0.02, (0.7, 0.25, 1.1), (0.05, 3), (0.05, 3), (0.5, 2)),
    "ringing": synthetic(
        ringing, 0.08, (1.2, 0.2, 3.1, 0.4), (0.5, 2), (0.05, 0.8), (1, 5), (-1.5, 1.5)
    ),
    "Hill": synthetic(hill, 4, (8, 95, 0.4, 1.2), (-10, 30), (60, 160), (-1.5, 1.5), (0.4, 3)),
    "SEIR": synthetic(
        seir, 4, (0.9, 0.4, 0.25, 3, 0.6), (0.4, 1.6), (0.2, 0.8), (0.1, 0.5), (1, 8), (0.3, 1)
    ),
    "two peaks": synthetic(
        peaks,
        0.06,
        (1.5, 3.6, 1.1, 0.9, 6, 1.4),
        (0.3, 3),
        (2, 5),
        (0.5, 2.5),
        (0.3, 3),
        (5, 8),
        (0.5, 2.5),
    ),
}
FURTHER = {
    "neuron": synthetic(neuron, 0.3, (0.2, 0.2, 3), (0, 0.8), (0, 0.8), (1.5, 4)),
    "spill": synthetic(
        spill, 0.3, (10, 0.07, 1.505, 30.15), (7, 13), (0.02, 0.12), (0.01, 3), (30.01, 30.3)
    ),
    "Monod": synthetic(
        monod, 0.15, (0.55, 2.5, 0.45, 0.12), (0.2, 1), (1, 6), (0.3, 0.7), (0.03, 0.3)
    ),
    "drug": synthetic(
        drug, 0.08, (1.6, 3, 20, 0.3, 0.15), (0.8, 3), (1, 8), (8, 40), (0.05, 0.8), (0.05, 0.5)
    ),
    "building": synthetic(
        building,
        0.2,
        (0.2, 0.8, 2.5, 14, 2, 5),
        (0.05, 0.5),
        (0.2, 1.5),
        (1.5, 6),
        (5, 30),
        (0, 5),
        (2, 9),
    ),
}
PROBLEMS = NAMED | CHOSEN_ON | FURTHER
