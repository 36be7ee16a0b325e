"""One round of a calibration.

The first rounds descend to the best fit. Later ones share their runs between the posterior and the
search for rival modes. With several experiments, the last runs the best point in each of them.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from surrogate.arrays import Floats, unseen
from surrogate.calibration.acquisition import Batch, leaders, modes_of, rivals
from surrogate.calibration.descent import confidence_bound, descend
from surrogate.calibration.design import spread_runs
from surrogate.calibration.evidence import Evidence
from surrogate.calibration.fit_test import fit_test
from surrogate.calibration.fitting import fit_posterior
from surrogate.calibration.level_error import least_known, with_level_error
from surrogate.calibration.posterior import Posterior
from surrogate.calibration.sampling import sample
from surrogate.calibration.trust import borne_out, drift, visited

Record = dict[str, Any]

_OPTIMISM = 0.7  # deviations, in a step of the descent
_STARTS = 4
_STEEP = 2.0  # a fall in the sum of squares above which only the descent runs
_POLISHED = 0.02  # and one below which it ends
_TEMPERATURE = 2.5  # runs come from a wider posterior, so that its tails are known
_DRAWS = 300
_MOVES = 9
_LEAST_ROUND = 4  # runs, once a round has to sample
_FINISHED = 0.02  # the drift at which it stops
_LEVEL_KNOWN = 0.1  # and the error that cheap runs may leave, in units of the noise
# Shares of the budget.
_RIVAL_SHARE = 0.2  # looks for other modes, even if the best one fits; twice that if it is spare
_LAST_SHARE = 0.25  # is kept for the posterior, even if it does not
_SWEEP_SHARE = 0.25  # at most, runs the best point in every experiment
_USUAL_BUDGET = 100
_FIRST_RUNS_AN_INPUT = 5  # a design with more has looked for rivals already
_DOUBTFUL_SHARE = 0.05  # of the draws may lie near failures, before runs look for their edge


@dataclass(frozen=True)
class Round:
    """`records` are those of the earlier rounds, and `room` is what is left of the `budget`."""

    evidence: Evidence
    records: list[Record]
    budget: int | None
    room: int
    rng: np.random.Generator
    top_is_due: bool = False

    @cached_property
    def posterior(self) -> Posterior:
        return with_level_error(borne_out(fit_posterior(self.evidence)))

    @cached_property
    def modes(self) -> Floats:
        return modes_of(self.posterior, self.rng)

    def runs(self, batch: int, flexible: bool) -> tuple[Floats, Record]:
        """With `flexible`, a round that has to sample may hold more than the `batch`."""
        swept = self.records[-1].get("swept") if self.records else None
        most = min(self.room if flexible else batch, self.room)
        if swept and len(codes := self._sweep(np.array(swept))):
            return codes[:most], {"swept": swept, "top": True}
        kept = 0 if swept or self.budget is None else self._sweep_size
        if self.room > kept:
            codes, record = self._search(batch, flexible, self.room - kept)
            if len(codes) or swept or not self._sweep_size:
                return codes, record
        return self._sweep(self.modes[0])[:most], {"swept": self.modes[0].tolist(), "top": True}

    @property
    def _sweep_size(self) -> int:
        count = len(self.evidence.prior.conditions)
        return count if 1 < count <= _SWEEP_SHARE * (self.budget or _USUAL_BUDGET) else 0

    def _sweep(self, point: Floats) -> Floats:
        codes = self.evidence.prior.in_every_experiment(point)
        return codes[unseen(codes, self.evidence.taken)]

    def _search(self, batch: int, flexible: bool, room: int) -> tuple[Floats, Record]:
        posterior = self.posterior
        evidence = self.evidence
        inputs = len(evidence.prior)
        chosen = Batch(posterior, evidence.codes[:0])
        stalled = len(evidence.runs) - posterior.rows[0] > 2 * inputs + 2 * batch
        if self.top_is_due and len(best := self._best_at_top()):
            return best, {"top": True}
        step, gain = self._step()
        steep = gain > _STEEP and not stalled and evidence.direct
        count = min(max(batch, _LEAST_ROUND) if flexible and not steep else batch, room)
        if steep:
            chosen.add(step)
        elif self._is_turn(count, 0, rarely=len(evidence.runs) - posterior.rows[0] > 8 * inputs):
            self._polish(chosen)
        if len(chosen.codes) == count:
            return chosen.codes, {}
        temperature = max(_TEMPERATURE, gain / inputs if steep else 0)
        draws = sample(posterior, self.modes, _DRAWS, _MOVES, self.rng, temperature)
        known = not len(chosen.codes) and drift(posterior, draws) < _FINISHED
        known = known and visited(posterior, draws, spare=3 * inputs + 4, cheap=True)
        if known and evidence.lifting:
            if len(best := self._best_at_top()):
                return best, {"top": True}
            if posterior.level_error > _LEVEL_KNOWN or not visited(posterior, draws):
                return least_known(posterior, draws, min(batch, room), self.rng), {"top": True}
        x = posterior.assess(draws).x
        doubtful = posterior.barriers.doubtful(x) | posterior.barriers.risky(x)
        if doubtful.mean() > _DOUBTFUL_SHARE and not steep:
            known = False
            if self._is_turn(count, 2):
                chosen.probe(draws[doubtful], self.rng)
        before = len(chosen.codes)
        if not steep:
            self._add_rivals(chosen, count, known)
        record = {"rivals": len(chosen.codes) - before}
        if not known:
            chosen.fill(draws, count - len(chosen.codes), self.rng)
        return chosen.codes, record

    def _is_turn(self, count: int, place: int, rarely: bool = False) -> bool:
        """Whether a side task may have a run. Small rounds take turns, so it gets one in three."""
        period = math.ceil(3 / count) * (3 if rarely else 1)
        return len(self.records) % period == place % period

    def _reached(self, cheap: bool = True) -> float:
        """With `cheap`, by a run at any level of fidelity."""
        evidence = self.evidence
        points = evidence.points[evidence.eligible & (evidence.real | cheap)]
        return float(confidence_bound(self.posterior, 0)(points).min(initial=np.inf))

    def _best_at_top(self) -> Floats:
        """The best point's codes, if cheap runs have led there and no top-level one is as good."""
        chosen = Batch(self.posterior, self.evidence.codes[:0])
        if self.evidence.lifting and not self._sweep_size:
            self._polish(chosen, cheap=False)
        return chosen.codes

    def _step(self) -> tuple[Floats, float]:
        """The descent's next point, and how far below the best run's its misfit may be."""
        cost = confidence_bound(self.posterior, _OPTIMISM, wary=True)
        ends, costs = descend(self.posterior, cost, leaders(self.posterior, _STARTS), self.rng)
        gain = self._reached() - costs.min() if np.isfinite(costs.min()) else 0
        return ends[np.argmin(costs)], float(min(gain, 1e6))

    def _polish(self, chosen: Batch, cheap: bool = True) -> None:
        (least,) = confidence_bound(self.posterior, 0, wary=True)(self.modes[:1])
        if least + _POLISHED < self._reached(cheap):
            chosen.add(self.modes[0])

    @property
    def _rival_runs(self) -> int:
        designed = sum(run.purpose == "explore" for run in self.evidence.runs)
        spare = max(designed - _FIRST_RUNS_AN_INPUT * len(self.evidence.prior.space), 0)
        return spare + sum(int(record.get("rivals", 0)) for record in self.records)

    def _add_rivals(self, chosen: Batch, count: int, known: bool) -> None:
        """A poor fit may be a local optimum, so it gives rivals more of the runs."""
        evidence = self.evidence
        budget = self.budget or _USUAL_BUDGET
        spent = self._rival_runs / budget
        doubted = not fit_test(self.posterior, self.modes[0]).passed
        late = self.budget is not None and self.room < _LAST_SHARE * budget
        if (late and not known) or (not doubted and spent >= _RIVAL_SHARE * (2 if known else 1)):
            return
        if not (known or (doubted and evidence.direct)):
            count = min(len(chosen.codes) + (count // 3 or self._is_turn(count, 1)), count)
        if len(chosen.codes) < count:
            for point in rivals(evidence, self.modes, self.rng):
                if len(chosen.codes) < count:
                    chosen.add(point)
        # An emulator of few runs may rule out a mode in error, so some runs fill the space.
        if known and spent < _RIVAL_SHARE * (2 if doubted else 1):
            taken = np.vstack([evidence.taken, chosen.codes])
            more = spread_runs(evidence.prior, count - len(chosen.codes), taken, self.rng)
            chosen.codes = np.vstack([chosen.codes, more])
