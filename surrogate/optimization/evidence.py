"""What the runs so far say about each decision: a setting of the inputs that we control."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from surrogate.analysis.tails.scores import NormalSpace
from surrogate.arrays import Floats, Ints, Mask, first_of_each
from surrogate.emulator.response import NORMAL_95
from surrogate.loop.ladder import Ladder
from surrogate.loop.lifting import Lifting
from surrogate.optimization.goals import Goals
from surrogate.optimization.tail_models import TailModel, fit_tail_model
from surrogate.optimization.tail_terms import TailTerm
from surrogate.runs.record import Run
from surrogate.runs.table import codes_of
from surrogate.space.inputs import Uncertain
from surrogate.space.space import Space, drawn, settled, to_columns

_RESAMPLES = 200


def uncertain_inputs(space: Space) -> Mask:
    return np.array([isinstance(item, Uncertain) for item in space])


def uncertain_names(space: Space) -> list[str]:
    return [item.name for item in space if isinstance(item, Uncertain)]


def at_medians(space: Space, codes: Floats) -> Floats:
    medians = [item.median if isinstance(item, Uncertain) else np.nan for item in space]
    return settled(space, np.where(uncertain_inputs(space), medians, codes))


def uncertain_sample(space: Space, count: int) -> Floats:
    """(count, inputs): a centred Latin hypercube that is always the same.

    Only its uncertain columns count.
    """
    from scipy.stats import qmc

    columns = uncertain_inputs(space)
    unit = np.full((count, len(space)), 0.5)
    improve = "random-cd" if columns.sum() > 1 and count > 2 else None
    unit[:, columns] = qmc.LatinHypercube(
        columns.sum(), scramble=False, optimization=improve, rng=0
    ).random(count)
    return drawn(space, unit)


def crossed(space: Space, decisions: Floats, sample: Floats) -> Floats:
    """(decisions * sample, inputs): each decision under each value of the uncertain inputs."""
    codes = np.where(uncertain_inputs(space), sample, decisions[:, None])
    return settled(space, codes.reshape(-1, len(space)))


@dataclass(frozen=True)
class Decision:
    """The runs that confirm one decision, and what they measured. Objectives are minimised."""

    rows: Ints
    objectives: Floats
    violation: float
    # Each tail term's value, and the lower and the upper end of its interval.
    estimates: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Evidence:
    """With `sample`, goals are robust, and a decision is confirmed by a run at each of its rows."""

    space: Space
    goals: Goals
    runs: Sequence[Run]
    noisy: bool
    sample: Floats | None = None
    fixed: Mapping[int, float] = field(default_factory=dict)  # codes that every decision must have
    withdrawn: Sequence[Run] = ()
    terms: Sequence[TailTerm] = ()  # these are estimated, and not measured on the sample
    lifting: Lifting | None = None  # of these runs, if some are at a cheaper level of fidelity
    levelled_space: Space | None = None  # with any Fidelity, for tables

    @property
    def whole_space(self) -> Space:
        return self.levelled_space or self.space

    @property
    def averaged(self) -> bool:
        """Whether a decision's value is a mean over runs, so that no single run measures it."""
        return self.noisy or self.sample is not None

    @cached_property
    def codes(self) -> Floats:
        return codes_of(self.space, self.runs)

    @cached_property
    def inside(self) -> Mask:
        """The runs in the present space. The others teach models, but are no decisions."""
        return np.array([run.inside for run in self.runs], dtype=bool)

    @cached_property
    def taken(self) -> Floats:
        """The codes that a search must not propose. A withdrawn result would only come back."""
        return np.vstack([self.codes, codes_of(self.space, self.withdrawn)])

    @cached_property
    def ids(self) -> Ints:
        return np.array([run.id for run in self.runs], dtype=int)

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Each output that the goals read, with NaN for the runs that lack it."""
        if self.lifting is not None:
            return {name: column[:, 0] for name, column in self.lifting.values.items()}
        return self.goals.values(self.space, self.runs)

    @property
    def real(self) -> Mask:
        """The runs of the top level. The others' values are estimates of it."""
        return np.ones(len(self.runs), dtype=bool) if self.lifting is None else self.lifting.real

    @property
    def ladders(self) -> Mapping[str, Ladder]:
        return {} if self.lifting is None else self.lifting.ladders

    @cached_property
    def tails(self) -> dict[str, TailModel]:
        return {
            term.name: fit_tail_model(term, self.normal_at(self.codes[0]), self.runs, self.noisy)
            for term in self.terms
        }

    def normal_at(self, decision: Floats) -> NormalSpace:
        controls = np.flatnonzero(~uncertain_inputs(self.space)).tolist()
        return NormalSpace(self.space, {j: float(decision[j]) for j in controls})

    @cached_property
    def sampled_outputs(self) -> list[str]:
        """Those that the goals read outside their tail terms."""
        read = self.goals.names_outside({term.name for term in self.terms})
        return [name for name in self.values if name in read]

    @cached_property
    def pending(self) -> Mask:
        return np.array([run.outcome.status == "pending" for run in self.runs], dtype=bool)

    @cached_property
    def usable(self) -> Mask:
        """The runs with every output that the goals read, even if another is undefined."""
        given = np.array([bool(run.outcome.outputs) for run in self.runs], dtype=bool)
        return np.asarray(np.all([given, *map(np.isfinite, self.values.values())], axis=0))

    @cached_property
    def failed(self) -> Mask:
        """The failures that cost an output of the goals. One that was not measured is none."""
        failed = np.array([run.outcome.failed for run in self.runs], dtype=bool)
        return np.asarray(failed & ~self.usable)

    @cached_property
    def fittable(self) -> bool:
        """Whether every output of the goals has values at two points, and a decision was tried."""
        masks = [np.isfinite(column) for column in self.values.values()] or [self.usable]
        if not len(self.tried):
            return False
        return all(len(np.unique(self.codes[rows], axis=0)) > 1 for rows in masks)

    @cached_property
    def tried(self) -> Floats:
        """The distinct decisions that the good runs come nearest to."""
        rows = self.usable & self.inside
        if not rows.any():
            rows = ~self.pending & self.inside
        decisions = at_medians(self.space, self.codes[rows])
        decisions[:, list(self.fixed)] = list(self.fixed.values())
        decisions = settled(self.space, decisions)
        return decisions[first_of_each(decisions)]

    @cached_property
    def decisions(self) -> list[Decision]:
        """Those that were truly simulated: at the medians, or else over the whole sample."""
        by_point: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(self.usable & self.inside):
            by_point.setdefault((self.codes[row] + 0.0).tobytes(), []).append(int(row))
        groups = []
        for decision in self.tried:
            points = (
                decision[None]
                if self.sample is None
                else crossed(self.space, decision[None], self.sample)
            )
            found = [by_point.get((point + 0.0).tobytes()) for point in points]
            if all(found):
                groups.append(
                    np.array([row for rows in found for row in (rows or ())[: self._counted]])
                )
        return self._measured(groups)

    def scores(self) -> tuple[Floats, Floats]:
        objectives = np.array([decision.objectives for decision in self.decisions])
        violation = np.array([decision.violation for decision in self.decisions])
        return objectives.reshape(-1, len(self.goals.objectives)), violation

    def standard_errors(self, decision: Decision) -> Floats:
        """Of its objectives, by the bootstrap.

        For a stratified sample they err on the large side.
        """
        count = len(decision.rows)
        if count < 2:
            return np.full(len(decision.objectives), np.nan)
        if self.sample is None and set(self.goals.labels) <= set(self.values):
            spreads = [self.values[label][decision.rows].std(ddof=1) for label in self.goals.labels]
            return np.asarray(np.array(spreads) / np.sqrt(count))
        resampled = np.random.default_rng(0).choice(decision.rows, (_RESAMPLES, count))
        central = {name: ends[:1] for name, ends in decision.estimates.items()}
        sampling = self._score(resampled, central)[0].std(axis=0) * np.sqrt(count / (count - 1))
        ends = [self._score(decision.rows, end)[0] for end in self._ends(decision.estimates)]
        return np.asarray(np.hypot(sampling, np.ptp(ends, axis=0) / (2 * NORMAL_95)))

    @property
    def _counted(self) -> int | None:
        """Each value of the sample weighs the same, however often it was run."""
        return None if self.sample is None else 1

    @cached_property
    def _inputs(self) -> dict[str, Floats]:
        return {
            n: c for n, c in to_columns(self.space, self.codes).items() if n in self.goals.names
        }

    def columns_of(self, rows: Ints) -> dict[str, Floats]:
        """What the goals read of these runs, which stand for one decision along the last axis."""
        outputs = {name: column[rows] for name, column in self.values.items()}
        if self.sample is None:  # noise is averaged out before the goals see it
            outputs = {
                name: column.mean(axis=-1, keepdims=True) for name, column in outputs.items()
            }
            rows = rows[..., :1]
        return outputs | {name: column[rows] for name, column in self._inputs.items()}

    def _score(self, rows: Ints, terms: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        return self.goals.score({**self.columns_of(rows), **terms})

    def _measured(self, groups: list[Ints]) -> list[Decision]:
        """Groups of one size are scored in one call, which is much quicker."""
        if self.terms:
            return list(map(self._estimated, groups))
        found = {}
        for size in {len(rows) for rows in groups}:
            places = [place for place, rows in enumerate(groups) if len(rows) == size]
            scores = self._score(np.array([groups[place] for place in places]), {})
            for place, objectives, violation in zip(places, *scores, strict=True):
                found[place] = Decision(groups[place], objectives, float(violation))
        return [found[place] for place in range(len(groups))]

    def _estimated(self, rows: Ints) -> Decision:
        """Objectives take each term's value. Conditions must hold at both ends of its interval."""
        estimates = {}
        for name, model in self.tails.items():
            value, *ends = model.in_units(model.estimate(self.codes[rows[0]]))
            estimates[name] = np.array([value, *sorted(ends)])
        objectives, _ = self._score(rows, {name: ends[:1] for name, ends in estimates.items()})
        violation = max(self._score(rows, ends)[1] for ends in self._ends(estimates))
        return Decision(rows, objectives, float(violation), estimates)

    def _ends(self, estimates: Mapping[str, Floats]) -> list[dict[str, Floats]]:
        """With every term at its better end, and with every term at its worse."""
        return [
            {t.name: estimates[t.name][[2 if t.worse == side else 1]] for t in self.terms}
            for side in (-1, 1)
        ]
