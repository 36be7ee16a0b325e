"""Every kind of design, by name."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, first_of_each, unseen
from surrogate.designs import factorial
from surrogate.designs.feasible import feasible_sample
from surrogate.designs.space_filling import candidates, space_filling
from surrogate.designs.uniform import MOST_POINTS, uniform_choice
from surrogate.errors import InputError, suggestion, warn, whole_number
from surrogate.space.space import (
    Space,
    constraint_texts,
    feasible,
    require_space,
    to_frame,
    violations,
)

SPACE_FILLING = ("lhs", "sobol", "random", "uniform")
STRUCTURED = ("grid", "factorial", "fractional", "ccd")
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
    resolution: int = 4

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
            4 if resolution is None else whole_number("resolution", resolution, 3),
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
        # A quasi-random sequence must go on where it stopped, so only the others get a new seed.
        rng = np.random.default_rng(seed if self.name == "sobol" else [seed, len(taken)])
        if self.name == "lhs":
            return space_filling(space, count, existing, taken, rng)
        chosen, extra = taken[:0], min(self.extra, count) if self.name == "uniform" else count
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
        codes = factorial.at_levels(space, unit)
        codes = codes[first_of_each(codes)] if self.name != "fractional" else codes
        allowed = feasible(space, codes)
        if n is not None and allowed.sum() > n:
            raise InputError(
                f"That design needs {allowed.sum()} runs, but n is {n}. Raise n, or leave it out."
            )
        if not allowed.all():
            worst = constraint_texts(space)[
                int((violations(space, codes) > 0).sum(axis=0).argmax())
            ]
            problem = (
                f"{(~allowed).sum()} of the design's {len(codes)} points break a constraint, such"
                f" as {worst!r}"
            )
            if not allowed.any():
                raise InputError(f"{problem}. Use the method 'uniform'.")
            warn(
                f"{problem}, and are left out. The rest are no longer balanced; 'uniform' suits any"
                " region."
            )
        return codes[allowed]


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

    "lhs" (an optimised Latin hypercube), "sobol", "random" and "uniform" give `n` points, and the
    last adds `extra` random ones. "grid" gives the finest grid within `n`. "factorial",
    "fractional" (of `resolution` 4 by default) and "ccd" have sizes of their own, which `n` may
    limit.
    """
    chosen, nothing = Method.of(method, extra, resolution), np.empty((0, len(require_space(space))))
    if chosen.structured:
        return to_frame(space, chosen.whole(space, n))
    count = chosen.size(n)
    codes = (
        chosen.further(space, count, nothing, nothing, whole_number("seed", seed, 0))
        if count
        else nothing
    )
    if len(codes) < count:
        warn(f"The space holds only {len(codes)} points, not {count}.")
    return to_frame(space, codes)
