"""The most probable parameters of a kernel, under weak priors."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from surrogate.arrays import Floats, Mask
from surrogate.models.kernel import LABEL_LENGTH
from surrogate.models.likelihood import gradient, solve, unpack
from surrogate.models.observations import Observations

LEAST_NUGGET = 1e-10
_OFF = -1000.0  # the logit of a share of exactly 0

# For each kind of parameter: the prior's centre and width, the bounds, and a step that the
# likelihood feels about as much as any other kind's.
_PRIORS = np.array([
    (0.0, 1.5, np.log(0.03), np.log(50), 1.0),  # log length
    (-1.0, 4.0, -20.0, 10.0, 2.5),  # logit share
    (0.0, 1.0, -6.0, 6.0, 1.5),  # bend
    (0.0, 1.0, -8.0, 8.0, 1.0),  # slope
    (-12.0, 10.0, np.log(LEAST_NUGGET), np.log(100), 3.0),  # log nugget
])  # fmt: skip


@dataclass(frozen=True)
class Form:
    """Which kernel to fit: Matérn 5/2 if `rough`, with warped inputs, with a varying amplitude."""

    rough: bool = False
    warped: bool = False
    scaled: bool = False

    @property
    def name(self) -> str:
        words = ["matern" if self.rough else "se", "warped" * self.warped, "scaled" * self.scaled]
        return f"gp-{'-'.join(filter(None, words))}"

    def free(self, labelled: Mask, parameters: Floats) -> Mask:
        """The parameters to fit. An input that is switched off has none."""
        used = parameters[len(labelled) : 2 * len(labelled)] > _OFF
        numeric = used & ~labelled
        return np.concatenate([numeric, used, numeric & self.warped, numeric & self.scaled, [True]])


def priors(inputs: int) -> Floats:
    """Rows of centres, widths, lower bounds, upper bounds and steps; a column a parameter."""
    return np.repeat(_PRIORS, [inputs] * 4 + [1], axis=0).T


def starting_point(labelled: Mask, length: float, nugget: float) -> Floats:
    inputs = len(labelled)
    # With many inputs, large shares would leave every run uncorrelated with every other.
    shares = np.full(inputs, -1 - max(0, np.log(inputs / 10)))
    lengths = np.log(np.where(labelled, LABEL_LENGTH, length))
    return np.concatenate([lengths, shares, np.zeros(2 * inputs), [np.log(nugget)]])


def most_probable(
    runs: Observations, labelled: Mask, form: Form, start: Floats, evaluations: int = 120
) -> tuple[Floats, float]:
    """The parameters, and minus their log posterior."""
    free = form.free(labelled, start)
    parameters = start.copy()
    centre, width, low, high, step = priors(len(labelled))[:, free]
    best: tuple[Floats, float] = (start, np.inf)

    def cost(steps: Floats) -> tuple[float, Floats]:
        nonlocal best
        parameters[free] = steps * step
        try:
            solution = solve(*unpack(parameters, form.rough), runs)
        except np.linalg.LinAlgError:
            return 1e10, np.zeros(len(steps))
        surprise = (parameters[free] - centre) / width
        value = float(solution.cost + surprise @ surprise / 2)
        if value < best[1]:
            best = (parameters.copy(), value)
        return value, step * (gradient(solution, runs, form.warped)[free] + surprise / width)

    with np.errstate(all="ignore"):
        optimize.minimize(
            cost,
            start[free] / step,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(low / step, high / step),
            options={"maxfun": evaluations, "ftol": 1e-6, "gtol": 0.03, "maxcor": 30},
        )
    return best


def without_idle_inputs(runs: Observations, form: Form, parameters: Floats, price: float) -> Floats:
    """The same, with every input switched off that adds less than `price` to the log likelihood."""
    inputs = runs.x.shape[1]

    def cost(trial: Floats) -> float:
        try:
            return solve(*unpack(trial, form.rough), runs).cost
        except np.linalg.LinAlgError:
            return np.inf

    current = cost(parameters)
    for j in np.argsort(parameters[inputs : 2 * inputs], kind="stable")[:-1]:
        trial = parameters.copy()
        trial[[inputs + j, 2 * inputs + j, 3 * inputs + j]] = _OFF, 0, 0
        if (found := cost(trial)) < current + price:
            parameters = trial
            current = found
    return parameters
