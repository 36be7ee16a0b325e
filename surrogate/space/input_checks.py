"""Refusing an input's range, step, condition, unit or costs as it is declared."""

import math
import numbers
from collections.abc import Mapping

from surrogate.errors import InputError

_FINEST_STEP = 0.01  # the share of a step by which rounding may move the ends


def check_range(name: str, low: object, high: object) -> None:
    for end in (low, high):
        if isinstance(end, bool) or not isinstance(end, numbers.Real) or not math.isfinite(end):
            raise InputError(f"Input {name!r}: its ends must be finite numbers, not {end!r}.")
    if not low < high:  # type: ignore[operator]
        remedy = "Use a Choice of one value to fix it." if low == high else "Swap them."
        raise InputError(f"Input {name!r}: low ({low}) must be below high ({high}). {remedy}")


def check_log(name: str, low: float, stepped: bool) -> None:
    if low <= 0:
        raise InputError(
            f"Input {name!r}: a log range must lie above 0, but starts at {low}. "
            "Raise its low end, or drop log."
        )
    if stepped:
        raise InputError(
            f"Input {name!r} has both log and step. Drop one, or list its values in a Choice with"
            " ordered=True."
        )


def check_step(name: str, low: float, high: float, step: object) -> None:
    if isinstance(step, bool) or not isinstance(step, numbers.Real) or not 0 < step < math.inf:  # type: ignore[operator]
        raise InputError(f"Input {name!r}: step must be a number above 0, not {step!r}.")
    size = float(step)
    count = (high - low) / size
    rounding = 8 * math.ulp(max(abs(low), abs(high))) / size
    if rounding > _FINEST_STEP:
        raise InputError(f"Input {name!r}: a step of {step} is lost in rounding. Leave it out.")
    if round(count) < 1 or abs(count - round(count)) > rounding + 1e-9:
        ends = (f"{low + size * n:.12g}" for n in (math.floor(count), math.ceil(count)) if n)
        raise InputError(
            f"Input {name!r}: steps of {step} from {low} do not end at {high}. Make high"
            f" {' or '.join(ends)}, or change the step."
        )


def check_when(name: str, when: object) -> None:
    if when is not None and not (isinstance(when, str) and when.strip()):
        raise InputError(
            f"Input {name!r}: when is a condition as text, such as \"pump == 'on'\", not {when!r}."
        )


def check_unit(name: str, unit: object) -> None:
    if not isinstance(unit, str | None):
        raise InputError(f"The unit of {name!r} must be a text, such as 'mm', not {unit!r}.")


def check_costs(name: str, costs: object) -> None:
    if not isinstance(costs, Mapping) or len(costs) < 2:
        raise InputError(
            f"Input {name!r} needs two or more levels, each with the cost of a run, as in"
            f" {{'coarse': 1, 'fine': 20}}, not {costs!r}."
        )
    for level, cost in costs.items():
        if isinstance(cost, bool) or not isinstance(cost, numbers.Real) or not 0 < cost < math.inf:  # type: ignore[operator]
            raise InputError(
                f"Input {name!r}: the cost of {level!r} must be a positive number, not {cost!r}."
            )
    *_, top = costs
    if dearer := [level for level in costs if costs[level] > costs[top]]:
        raise InputError(
            f"Input {name!r}: the last level, {top!r}, is taken as the truth, but it costs less"
            f" than {dearer[0]!r}. List the levels from the cheapest to the top one."
        )
