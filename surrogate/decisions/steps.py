"""The steps of an iteration: Algorithms 3.1 to 3.5 of Dunke and Nickel (2021)."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from surrogate.analysis.empirical import Empirical
from surrogate.analysis.indices import Estimator
from surrogate.analysis.simulated import number_outputs, run_all
from surrogate.analysis.sobol import estimator_of
from surrogate.arrays import Floats, Mask
from surrogate.emulator.emulator import Emulator
from surrogate.emulator.summarised import with_summaries
from surrogate.emulator.training import fit_state
from surrogate.errors import InputError
from surrogate.loop.front import runner_of
from surrogate.optimization.goals import GoalSpec
from surrogate.optimization.pareto import front_of
from surrogate.space.encoding import encode
from surrogate.space.space import Space, feasible
from surrogate.study.study import Study

MAX_RUNS_A_STEP = 200_000
_TIE = 1e-7

Criterion = Callable[[pd.DataFrame], Any]


def combinations(options: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    require_few(math.prod(map(len, options.values())))
    return pd.DataFrame(list(itertools.product(*options.values())), columns=list(options))


def require_few(runs: int) -> None:
    if runs > MAX_RUNS_A_STEP:
        raise InputError(
            f"That step has {runs:,} runs, more than the limit of {MAX_RUNS_A_STEP:,}. Give fewer"
            " options."
        )


@dataclass(frozen=True)
class Steps:
    study: Study
    spec: GoalSpec
    criterion: Criterion | None

    def evaluate(
        self, points: pd.DataFrame, parameters: Mapping[str, Any], emulator: Emulator | None
    ) -> pd.DataFrame:
        """The feasible points, under the same index, with their outputs and run_source."""
        space = runner_of(self.study).space
        whole = points.assign(**{n: v for n, v in parameters.items() if n not in points})
        allowed = feasible(space, encode(space, whole))
        if not allowed.any():
            raise InputError("Every one of these settings breaks a constraint between the inputs.")
        results = (
            run_all(self.study, whole[allowed])
            if emulator is None
            else emulator.predict(whole[allowed]).assign(run_source="emulator")
        )
        results = with_summaries(results, self.spec.summaries(space))
        outputs = results[[*number_outputs(results, self.study.space), "run_source"]]
        return pd.concat([points[allowed], outputs.set_axis(points.index[allowed])], axis=1)

    def outputs(self, table: pd.DataFrame) -> list[str]:
        return [
            name
            for name in number_outputs(table, self.study.space)
            if name not in ("efficient", "setting")
        ]

    def efficient(self, table: pd.DataFrame, parameters: Mapping[str, Any]) -> Mask:
        """A setting whose run failed never is.

        Settings with equal outputs are, or are not, together.
        """
        outputs = self.outputs(table)
        if not outputs:
            raise InputError("Every run failed. run_error in the study's runs says why.")
        ran = table[outputs].notna().all(axis=1).to_numpy()
        whole = table[ran].assign(**{n: v for n, v in parameters.items() if n not in table})
        keep = np.zeros(len(table), dtype=bool)
        if self.criterion is not None:
            verdict = np.asarray(self.criterion(whole))
            if verdict.dtype != bool or verdict.shape != (len(whole),):
                raise InputError(
                    "The criterion must return True or False for each row of its table."
                )
            keep[ran] = verdict
            return keep
        summaries = self.spec.summaries(self.study.space)
        arrays = [source for name in outputs for source in summaries.get(name, ())]
        numbers = [name for name in outputs if name not in summaries]
        goals = self.spec.parse(self.study.space, [*numbers, *arrays])
        objectives, violation = goals.score(
            {name: whole[name].to_numpy()[:, None] for name in goals.names}
        )
        tied = np.column_stack([_with_ties(column) for column in objectives.T])
        keep[np.flatnonzero(ran)[front_of(tied, violation)]] = True
        return keep

    def rank(
        self, tables: Sequence[pd.DataFrame], inputs: list[str], scattered: bool = False
    ) -> pd.DataFrame:
        """The indices of these inputs in each table, averaged. A constant output counts as 0."""
        space = Space(*(self.study.space[name] for name in inputs))
        rows = []
        for output in self.outputs(tables[0]):
            estimators = (
                _estimator(
                    space, encode(space, table), output, table[output].to_numpy(float), scattered
                )
                for table in tables
                if table[output].count() > 1
            )
            shares = [np.nan_to_num(estimator.shares(None)) for estimator in estimators]
            first, total = (
                np.mean(shares, axis=0)[:, :, 0] if shares else np.full((2, len(inputs)), np.nan)
            )
            rows.append(pd.DataFrame({"output": output, "input": inputs, "S1": first, "ST": total}))
        return pd.concat(rows, ignore_index=True)


def _with_ties(values: Floats) -> Floats:
    """Ranks, the same for values that differ only by rounding or by a solver's tolerance."""
    levels, position = np.unique(values, return_inverse=True)
    steps = np.diff(levels) > _TIE * np.minimum(np.abs(levels[1:]), np.ptp(levels))
    return np.asarray(np.append(0.0, np.cumsum(steps))[position])


def _estimator(
    space: Space, codes: Floats, name: str, values: Floats, scattered: bool
) -> Estimator:
    """No two runs of a design share a value, so their conditional means need an emulator."""
    if scattered:
        return estimator_of(fit_state(space, codes, {name: values}, "gp", 0), name)
    return Empirical.of(name, codes, values)
