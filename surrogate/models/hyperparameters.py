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
    (0.0, 1.0, -6.0, 6.0, 1.5),  # warp
    (0.0, 1.0, -8.0, 8.0, 1.0),  # slope
    (-12.0, 10.0, np.log(LEAST_NUGGET), np.log(100), 3.0),  # log nugget
])  # fmt: skip


@dataclass(frozen=True)
class Form:
    """Which kernel to fit: Matérn 5/2 or squared-exponential, with warps, with an amplitude."""

    matern: bool = False
    warped: bool = False
    scaled: bool = False

    @property
    def name(self) -> str:
        words = ["gp", "matern" if self.matern else "se"]
        if self.warped:
            words.append("warped")
        if self.scaled:
            words.append("scaled")
        return "-".join(words)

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


def screened(runs: Observations, parameters: Floats, count: int) -> Floats:
    """The same, with only the `count` inputs switched on whose cubics explain most.

    They are chosen one by one, each on what the earlier ones left unexplained.
    """
    inputs = runs.x.shape[1]
    powers = (runs.x - runs.x.mean(axis=0)).T[:, :, None] ** np.arange(4)
    bases, sizes, _ = np.linalg.svd(powers, full_matrices=False)
    bases *= sizes[:, None] > 1e-9
    left = runs.y - runs.y.mean()
    shares = np.full(inputs, _OFF)
    for _ in range(count):
        explained = left @ bases
        best = np.where(shares == _OFF, (explained**2).sum(axis=1), -1).argmax()
        left = left - bases[best] @ explained[best]
        shares[best] = -1.0
    return np.concatenate([parameters[:inputs], shares, parameters[2 * inputs :]])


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
            solution = solve(*unpack(parameters, form.matern), runs)
        except np.linalg.LinAlgError:
            return 1e10, np.zeros(len(steps))
        prior_scores = (parameters[free] - centre) / width
        value = float(solution.cost + prior_scores @ prior_scores / 2)
        if value < best[1]:
            best = (parameters.copy(), value)
        return value, step * (gradient(solution, runs, form.warped)[free] + prior_scores / width)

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
            return solve(*unpack(trial, form.matern), runs).cost
        except np.linalg.LinAlgError:
            return np.inf

    current = cost(parameters)
    logits = parameters[inputs : 2 * inputs]
    for j in np.argsort(logits, kind="stable")[(logits == _OFF).sum() : -1]:
        trial = parameters.copy()
        _, shares, warps, slopes = trial[:-1].reshape(4, -1)
        shares[j] = _OFF
        warps[j] = 0
        slopes[j] = 0
        if (found := cost(trial)) < current + price:
            parameters = trial
            current = found
    return parameters
