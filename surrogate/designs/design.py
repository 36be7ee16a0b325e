"""Every kind of design, by name."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Mask, first_of_each, unseen
from surrogate.designs import factorial
from surrogate.designs.feasible import feasible_sample, starvation_of
from surrogate.designs.feeding import with_every_label
from surrogate.designs.limits import MAX_POINTS, check_design_size
from surrogate.designs.repeats import has_likely_points, warn_of_rare_values
from surrogate.designs.space_filling import candidates, space_filling
from surrogate.designs.uniform import MOST_POINTS, uniform_choice
from surrogate.errors import InputError, suggestion, warn, whole_number
from surrogate.space.space import (
    Space,
    constraint_texts,
    feasible,
    point_count,
    require_space,
    settled,
    to_frame,
    violations,
)

SPACE_FILLING = ("lhs", "sobol", "random", "uniform")
_SAMPLING = ("sobol", "random")  # users take statistics of these runs
STRUCTURED = ("grid", "factorial", "fractional", "ccd")
_MOST_NAMED = 10
_DEFAULT_RESOLUTION = 4  # the least that keeps main effects clear of two-factor interactions
_SPELLINGS = {
    "latin": "lhs",
    "full_factorial": "factorial",
    "fractional_factorial": "fractional",
    "central_composite": "ccd",
}


@dataclass(frozen=True)
class Method:
    name: str = "lhs"
    extra: int = 0
    resolution: int = _DEFAULT_RESOLUTION

    @classmethod
    def of(cls, name: str, extra: int, resolution: int | None) -> "Method":
        name = _SPELLINGS.get(name, name)
        if name not in (known := (*SPACE_FILLING, *STRUCTURED)):
            raise InputError(f"No design is named {name!r}. {suggestion(name, known)}")
        if (extra and name != "uniform") or (resolution is not None and name != "fractional"):
            raise InputError(
                "extra goes with the method 'uniform', and resolution with 'fractional'."
            )
        return cls(
            name,
            whole_number("extra", extra, 0),
            _DEFAULT_RESOLUTION
            if resolution is None
            else whole_number("resolution", resolution, 3),
        )

    @property
    def structured(self) -> bool:
        return self.name in STRUCTURED

    def size(self, n: int | None) -> int:
        """How many points a space-filling method makes."""
        return whole_number("n", n, 0) + self.extra

    def further(
        self, space: Space, count: int, existing: Floats, taken: Floats, seed: int
    ) -> Floats:
        """`count` more space-filling points, none in `taken`.

        Fewer only if the space holds no more.
        """
        if count > MAX_POINTS:  # a small space can be listed, however many are asked for
            count = int(min(count, point_count(space)))
        check_design_size(count, len(space))
        # A quasi-random sequence must go on where it stopped, so only the others get a new seed.
        rng = np.random.default_rng(seed if self.name == "sobol" else [seed, len(taken)])
        codes = self._filling(space, count, existing, taken, rng)
        if self.name in _SAMPLING and len(codes) == count:
            warn_of_rare_values(space, len(taken) + len(codes))
        return _with_labels(space, codes, taken, rng)

    def _filling(
        self, space: Space, count: int, existing: Floats, taken: Floats, rng: np.random.Generator
    ) -> Floats:
        if self.name == "lhs":
            return space_filling(space, count, existing, taken, rng)
        chosen = taken[:0]
        extra = min(self.extra, count) if self.name == "uniform" else count
        if count > extra:
            if count - extra > MOST_POINTS:
                raise InputError(
                    f"A uniform design has at most {MOST_POINTS:,} points. For more, add extra or"
                    " use 'sobol'."
                )
            pool = candidates(space, count - extra, taken, rng)[: 2 * MOST_POINTS]
            chosen = (
                pool
                if len(pool) <= count - extra
                else pool[uniform_choice(pool, existing, count - extra)]
            )
        if extra:
            drawn = feasible_sample(
                space, extra + len(taken), rng, independent=self.name != "sobol"
            )
            chosen = np.vstack([chosen, drawn[unseen(drawn, np.vstack([taken, chosen]))][:extra]])
        if len(chosen) < count:  # a small grid repeats itself
            chosen = np.vstack(
                [chosen, candidates(space, count - len(chosen), np.vstack([taken, chosen]), rng)]
            )
        return chosen[:count]

    def whole(self, space: Space, n: int | None) -> Floats:
        """The points of a structured design. `n` is the most that it may have."""
        if n is not None or self.name == "grid":
            n = whole_number("n", n, 1)
        if self.name == "fractional":
            unit = factorial.fractional(space, self.resolution)
        elif self.name == "ccd":
            unit = factorial.central_composite(space)
        else:
            unit = factorial.grid(
                space, factorial.finest_levels(space, n or 0) if self.name == "grid" else 2
            )
        codes = settled(space, factorial.at_levels(space, unit))
        codes = codes[first_of_each(codes)] if self.name != "fractional" else codes
        allowed = feasible(space, codes)
        if n is not None and allowed.sum() > n:
            raise InputError(
                f"That design needs {allowed.sum()} runs, but n is {n}. Raise n, or leave it out."
            )
        if not allowed.all():
            _report_infeasible(space, codes, allowed)
        return codes[allowed]


def _report_infeasible(space: Space, codes: Floats, allowed: Mask) -> None:
    worst = constraint_texts(space)[int((violations(space, codes) > 0).sum(axis=0).argmax())]
    problem = (
        f"{(~allowed).sum()} of the design's {len(codes)} points break a constraint, such"
        f" as {worst!r}"
    )
    if not allowed.any():
        raise InputError(f"{problem}. Use the method 'uniform'.")
    warn(
        f"{problem}, and are left out. The rest are no longer balanced; 'uniform' suits any region."
    )


def _with_labels(space: Space, codes: Floats, taken: Floats, rng: np.random.Generator) -> Floats:
    """The points, with each label that the constraints leave little room, or else a warning."""
    starvation = starvation_of(space)
    if missed := [case for case in starvation.unreached if not case.holds(taken).any()]:
        labels = " or ".join(case.text(space) for case in missed[:_MOST_NAMED])
        warn(
            f"No point with {labels} was found that obeys the constraints, so the design has none."
            " If there are such points, write the constraints as expressions, or give some to"
            " Study.run. If there are none, remove the label."
        )
    return settled(space, with_every_label(starvation, codes, taken, rng))


def design(
    space: Space,
    n: int | None = None,
    method: str = "lhs",
    seed: int = 0,
    *,
    extra: int = 0,
    resolution: int | None = None,
) -> pd.DataFrame:
    """Points to run, in the user's units. None breaks a constraint.

    Args:
        space: the inputs and their constraints.
        n: how many points "lhs" (an optimised Latin hypercube), "sobol", "random" and "uniform"
            give. "grid" gives the finest grid within `n`. "factorial", "fractional" and "ccd" have
            sizes of their own, which `n` may limit.
        method: one of those names.
        seed: the same seed gives the same points.
        extra: how many random points to add to a "uniform" design.
        resolution: that of a "fractional" design, 4 by default.

    Returns:
        A row for each point. The rows are distinct, except that "random" repeats the likely
        points of a space that is all discrete and has an `Uncertain` or a conditional input.

    Examples:
        >>> space = sg.Space(sg.Real("a", 0, 1), sg.Choice("b", ["on", "off"]))
        >>> sg.design(space, method="factorial").to_dict("list")
        {'a': [0.0, 0.0, 1.0, 1.0], 'b': ['on', 'off', 'on', 'off']}
    """
    chosen = Method.of(method, extra, resolution)
    nothing = np.empty((0, len(require_space(space))))
    if chosen.structured:
        return to_frame(space, chosen.whole(space, n))
    count = chosen.size(n)
    if not count:
        return to_frame(space, nothing)
    seed = whole_number("seed", seed, 0)
    if chosen.name == "random" and has_likely_points(space):
        check_design_size(count, len(space))
        rng = np.random.default_rng([seed, 0])
        codes = _with_labels(space, feasible_sample(space, count, rng, True), nothing, rng)
    else:
        codes = chosen.further(space, count, nothing, nothing, seed)
        if chosen.name not in _SAMPLING and len(codes) == count:
            warn_of_rare_values(space, count)
    if len(codes) < count:
        warn(f"The space holds only {len(codes)} points, not {count}.")
    return to_frame(space, codes)
