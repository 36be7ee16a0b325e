"""Uncertainty analysis: what the inputs' distributions do to the outputs."""

import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from surrogate.analysis.conditional import redrawn
from surrogate.analysis.propagation import Outcome, bootstrapped, by_emulator, by_simulator
from surrogate.analysis.statistics import Questions, explained_shares
from surrogate.arrays import Floats
from surrogate.designs.feasible import feasible_sample, sobol_points
from surrogate.display import Displayed
from surrogate.emulator.emulator import Emulator
from surrogate.emulator.validation import warn_if_poor
from surrogate.errors import InputError, name_list, suggestion, warn, whole_number
from surrogate.loop.front import Simulated, runner_of
from surrogate.space.encoding import fixed_codes, outside_range
from surrogate.space.inputs import Choice, Input, Real, Uncertain, domain
from surrogate.space.space import Space, feasible, to_frame

_EMULATED_POINTS = 1 << 15
_SIMULATED_POINTS = 128
_LEAST_EFFECTIVE_SHARE = 0.1


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Displayed):
    """The distribution of each output. Where the simulator is noisy, that of a single run."""

    _source: Simulated | Emulator
    _space: Space
    _fixed: Mapping[int, float]
    _codes: Floats
    _questions: Questions
    _seed: int
    _outcomes: dict[str, Outcome]

    @property
    def predicted(self) -> bool:
        """Whether the figures come from an emulator."""
        return isinstance(self._source, Emulator) or isinstance(
            runner_of(self._source).require_simulator().simulator, Emulator
        )

    @property
    def summary(self) -> pd.DataFrame:
        """A row a statistic, and a column an output."""
        return (
            self.to_frame()
            .pivot_table("value", "statistic", "output", sort=False)
            .rename_axis(index=None, columns=None)
        )

    def to_frame(self) -> pd.DataFrame:
        """output, statistic, value, its 95% interval (low, high), and source."""
        rows = [
            (name, label, value, low, high, "emulator" if self.predicted else "simulator")
            for name, outcome in self._outcomes.items()
            for label, low, value, high in zip(
                self._questions.labels(name), *outcome.statistics, strict=True
            )
        ]
        return pd.DataFrame(rows, columns=["output", "statistic", "value", "low", "high", "source"])

    @property
    def sample(self) -> pd.DataFrame:
        """The inputs that were drawn, and their outputs."""
        replicates = next(iter(self._outcomes.values())).sample.shape[1]
        outputs = pd.DataFrame(
            {name: outcome.sample.ravel() for name, outcome in self._outcomes.items()}
        )
        return pd.concat(
            [to_frame(self._space, np.repeat(self._codes, replicates, axis=0)), outputs], axis=1
        )

    @property
    def variance(self) -> pd.DataFrame:
        """Each output's variance: from the inputs, from noise, and in total."""
        total = {
            name: np.nanvar(outcome.sample, ddof=1) for name, outcome in self._outcomes.items()
        }
        noise = {
            name: np.minimum(outcome.noise, total[name]) for name, outcome in self._outcomes.items()
        }
        table = pd.DataFrame({"noise": noise, "total": total})
        return table.assign(inputs=table["total"] - table["noise"])[["inputs", "noise", "total"]].T

    @property
    def contributions(self) -> pd.DataFrame:
        """The share of each output's variance that knowing each input would remove."""
        shares = {}
        for name, outcome in self._outcomes.items():
            given = np.isfinite(outcome.sample[:, 0])
            shares[name] = explained_shares(self._codes[given], outcome.sample[given, 0])
        return pd.DataFrame(shares, index=list(self._space.names))

    def what_if(self, distributions: Mapping[str, Any]) -> pd.DataFrame:
        """The statistics again, beside those `before`, with these inputs distributed otherwise.

        An emulator is simply sampled again. A simulator's runs are weighted, so none is added.
        """
        changed = {
            name: Uncertain(self._space[name].name, given) for name, given in distributions.items()
        }
        for name in changed:
            if (
                isinstance(self._space[name], Choice)
                or self._space.names.index(name) in self._fixed
            ):
                raise InputError(
                    f"{name!r} is a Choice or is fixed, so it has no distribution to change."
                )
        if isinstance(self._source, Emulator):
            inputs = (changed.get(item.name, item) for item in self._space)
            space = Space(*inputs, constraints=self._space.constraints, copulas=self._space.copulas)
            codes = _drawn(space, self._fixed, len(self._codes), self._seed)
            outcomes = by_emulator(
                self._source, codes, list(self._outcomes), self._questions, self._seed
            )
        else:
            weights = self._weights(changed)
            outcomes = {
                name: replace(
                    o, statistics=bootstrapped(name, o.sample, weights, self._questions, self._seed)
                )
                for name, o in self._outcomes.items()
            }
        table = replace(self, _outcomes=outcomes).to_frame()
        table.insert(2, "before", self.to_frame()["value"])
        return table

    def _sections(self) -> Iterator[Any]:
        kind = "predictions" if self.predicted else "simulated points"
        yield f"Uncertainty from {len(self._codes):,} {kind}, with 95% intervals"
        shares = self.contributions
        variance = self.variance
        for name, rows in self.to_frame().groupby("output", sort=False):
            yield f"\n{name}"
            yield rows[["statistic", "value", "low", "high"]]
            leading = [
                f"{n} {share:.2f}" for n, share in shares[name].nlargest(5).items() if share >= 0.01
            ]
            noise, total = variance[name][["noise", "total"]]
            if noise > 0.01 * total:
                leading.append(f"noise {noise / total:.2f}")
            yield f"Shares of its variance: {', '.join(leading) or 'none is clear'}"

    def _weights(self, changed: Mapping[str, Uncertain]) -> Floats:
        weights = np.ones(len(self._codes))
        missed = 0.0
        for name, new in changed.items():
            old = self._space[name]
            values = self._codes[:, self._space.names.index(name)]
            if any(name in group for group in self._space.copulas) or _is_counted(
                old
            ) != _is_counted(new):
                raise InputError(
                    f"The runs cannot be weighted for this change of {name!r}. Analyse study.fit()"
                    " instead."
                )
            weights *= _density(new, values) / _density(old, values)
            missed += outside_range(
                old, domain(new).from_unit(np.linspace(0.001, 0.999, 500))
            ).mean()
        effective = weights.sum() ** 2 / max(weights @ weights, 1e-300)
        if effective < 2:
            raise InputError(
                "No runs lie where the new distributions do. Analyse a study of the new space."
            )
        if effective < _LEAST_EFFECTIVE_SHARE * len(weights) or missed > 0.01:
            warn(
                f"The runs cover the new distributions badly, and count as {effective:.0f}. Analyse"
                " study.fit() instead."
            )
        return weights


def _is_counted(item: Input) -> bool:
    return (
        hasattr(item.distribution, "pmf")
        if isinstance(item, Uncertain)
        else not isinstance(item, Real)
    )


def _density(item: Input, values: Floats) -> Floats:
    """Up to a constant."""
    if isinstance(item, Uncertain):
        return np.asarray(
            (item.distribution.pmf if _is_counted(item) else item.distribution.pdf)(values)
        )
    return 1 / values if isinstance(item, Real) and item.log else np.ones(len(values))


def _drawn(space: Space, fixed: Mapping[int, float], count: int, seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    codes = feasible_sample(space, count, rng)
    if fixed:
        codes[:, list(fixed)] = list(fixed.values())
        free = ~np.isin(np.arange(len(space)), list(fixed))
        codes = redrawn(space, codes, free, sobol_points(len(codes), len(space), rng), rng)
        codes = codes[feasible(space, codes)]
    if len(codes) < max(count // 2, 4):
        raise InputError(
            "The constraints leave too little room beside the fixed values. Change them."
        )
    return codes


def _questions(quantiles: Sequence[float], limits: Mapping[str, Any] | None) -> Questions:
    levels = list(np.atleast_1d(quantiles).tolist())
    if not all(isinstance(level, numbers.Real) and 0 < float(level) < 1 for level in levels):
        raise InputError(f"quantiles must lie between 0 and 1, not {quantiles!r}.")
    if not isinstance(limits, Mapping | None):
        raise InputError(f"limits is a dict such as {{'stress': 250}}, not {limits!r}.")
    listed = {name: np.atleast_1d(given).tolist() for name, given in (limits or {}).items()}
    for name in (
        name
        for name, values in listed.items()
        if not all(isinstance(v, numbers.Real) for v in values)
    ):
        raise InputError(f"The limit of {name!r} must be a number, or a list of them.")
    return Questions(levels, listed)


def uncertainty(
    source: Simulated | Emulator,
    outputs: str | Iterable[str] | None = None,
    *,
    n: int | None = None,
    fixed: Mapping[str, Any] | None = None,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    limits: Mapping[str, float | Sequence[float]] | None = None,
    replicates: int | None = None,
    seed: int = 0,
) -> Uncertainty:
    """Each output's mean, deviation, quantiles and chance of passing its `limits`, with intervals.

    Args:
        source: a study, whose simulator is run at `n` points (128); or an emulator (32,768), whose
            own error the intervals then include.
        fixed: inputs to hold, such as a decision. Every other input follows its distribution.
        replicates: of each point, which separate noise from the inputs. 2 for a stochastic
            simulator.
    """
    if not isinstance(source, Simulated | Emulator):
        raise InputError(f"uncertainty needs a study or an emulator, not {type(source).__name__}.")
    questions = _questions(quantiles, limits)
    names = name_list("outputs", outputs)
    seed = whole_number("seed", seed, 0)
    held = fixed_codes(source.space, fixed)
    emulated = isinstance(source, Emulator)
    count = whole_number(
        "n", (_EMULATED_POINTS if emulated else _SIMULATED_POINTS) if n is None else n, 4
    )
    codes = _drawn(source.space, held, count, seed)
    if isinstance(source, Emulator):
        if replicates is not None:
            raise InputError("replicates go with a study. An emulator knows its noise already.")
        outcomes = by_emulator(source, codes, names, questions, seed)
        warn_if_poor(source.validation.loc[list(outcomes)])
    else:
        replicates = whole_number(
            "replicates", 1 + runner_of(source).stochastic if replicates is None else replicates, 1
        )
        outcomes = by_simulator(source, codes, names, replicates, questions, seed)
        if lost := max(int(np.isnan(outcome.sample).sum()) for outcome in outcomes.values()):
            warn(
                f"{lost} runs gave no result. The figures describe the others, and are biased if"
                " failures follow the inputs."
            )
    for name in (name for name in questions.limits if name not in outcomes):
        raise InputError(
            f"limits names {name!r}, which is not an output here. {suggestion(name, outcomes)}"
        )
    return Uncertainty(source, source.space, held, codes, questions, seed, outcomes)
