"""Uncertainty analysis: what the inputs' distributions do to the outputs."""

import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from surrogate.analysis.conditional import redrawn
from surrogate.analysis.monte_carlo import by_simulator
from surrogate.analysis.propagation import by_emulator
from surrogate.analysis.reweighting import importance_weights
from surrogate.analysis.statistics import MOMENTS, OutputSample, Statistics, explained_shares
from surrogate.arrays import Floats
from surrogate.designs.feasible import latent_sample, sobol_points
from surrogate.display import Displayed
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.summarised import with_emulated_summaries
from surrogate.emulator.validation import warn_if_poor
from surrogate.errors import InputError, name_list, suggestion, warn, whole_number
from surrogate.loop.front import Simulated, runner_of
from surrogate.loop.levels import Levels
from surrogate.space.encoding import fixed_codes
from surrogate.space.fidelity import fidelity_of, without_fidelity
from surrogate.space.inputs import Choice, Uncertain
from surrogate.space.space import Space, feasible, settled, to_frame

_EMULATED_POINTS = 1 << 15
_SIMULATED_POINTS = 128
_LEAST_IN_A_TAIL = 10  # points
_RARE = 0.02
_MOST_SHARES_SHOWN = 5
_LEAST_SHARE_SHOWN = 0.01


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Displayed):
    """The distribution of each output. Where the simulator is noisy, that of a single run."""

    _source: Simulated | Emulator
    _space: Space
    _fixed: Mapping[int, float]
    _codes: Floats
    _statistics: Statistics
    _seed: int
    _samples: dict[str, OutputSample]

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
        """Every statistic with its 95% interval.

        Returns:
            The columns output, statistic, value, low, high and source.
        """
        rows = [
            (name, label, value, low, high, "emulator" if self.predicted else "simulator")
            for name, sample in self._samples.items()
            for label, low, value, high in zip(
                self._statistics.labels(name), *sample.estimates, strict=True
            )
        ]
        return pd.DataFrame(rows, columns=["output", "statistic", "value", "low", "high", "source"])

    @property
    def sample(self) -> pd.DataFrame:
        """The inputs that were drawn, and their outputs."""
        replicates = next(iter(self._samples.values())).values.shape[1]
        outputs = pd.DataFrame(
            {name: sample.values.ravel() for name, sample in self._samples.items()}
        )
        return pd.concat(
            [to_frame(self._space, np.repeat(self._codes, replicates, axis=0)), outputs], axis=1
        )

    @property
    def variance(self) -> pd.DataFrame:
        """Each output's variance: from the inputs, from noise, and in total."""
        total = {name: np.nanvar(sample.values, ddof=1) for name, sample in self._samples.items()}
        noise = {
            name: np.minimum(sample.noise_variance, total[name])
            for name, sample in self._samples.items()
        }
        table = pd.DataFrame({"noise": noise, "total": total})
        return table.assign(inputs=table["total"] - table["noise"])[["inputs", "noise", "total"]].T

    @property
    def contributions(self) -> pd.DataFrame:
        """The share of each output's variance that knowing each input would remove."""
        shares = {}
        for name, sample in self._samples.items():
            given = np.isfinite(sample.values[:, 0])
            shares[name] = explained_shares(self._codes[given], sample.values[given, 0])
        return pd.DataFrame(shares, index=list(self._space.names))

    def what_if(self, distributions: Mapping[str, Any]) -> pd.DataFrame:
        """The statistics again, with some inputs distributed otherwise.

        An emulator is simply sampled again. A simulator's runs are weighted, so none is added.

        Args:
            distributions: a frozen SciPy distribution for each input that changes.

        Returns:
            The table of `to_frame`, with the earlier values in the column `before`.
        """
        changed = {
            name: Uncertain(name, given, when=self._space[name].when)
            for name, given in distributions.items()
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
            samples = self._sampled_again(self._source, changed)
        else:
            samples = self._reweighted(changed)
        table = replace(self, _samples=samples).to_frame()
        table.insert(2, "before", self.to_frame()["value"])
        return table

    def _sampled_again(
        self, emulator: Emulator, changed: Mapping[str, Uncertain]
    ) -> dict[str, OutputSample]:
        inputs = (changed.get(item.name, item) for item in self._space)
        space = Space(*inputs, constraints=self._space.constraints, copulas=self._space.copulas)
        codes = _drawn(space, self._fixed, len(self._codes), self._seed)
        return by_emulator(emulator, codes, list(self._samples), self._statistics, self._seed)

    def _reweighted(self, changed: Mapping[str, Uncertain]) -> dict[str, OutputSample]:
        weights = importance_weights(self._space, self._codes, changed)
        samples = {}
        for name, sample in self._samples.items():
            estimates = self._statistics.bootstrapped(name, sample.values, weights, self._seed)
            samples[name] = replace(sample, estimates=estimates)
        return samples

    def _sections(self) -> Iterator[Any]:
        kind = "predictions" if self.predicted else "simulated points"
        yield f"Uncertainty from {len(self._codes):,} {kind}, with 95% intervals"
        shares = self.contributions
        variance = self.variance
        for name, rows in self.to_frame().groupby("output", sort=False):
            yield f"\n{name}"
            yield rows[["statistic", "value", "low", "high"]]
            leading = [
                f"{n} {share:.2f}"
                for n, share in shares[name].nlargest(_MOST_SHARES_SHOWN).items()
                if share >= _LEAST_SHARE_SHOWN
            ]
            noise, total = variance[name][["noise", "total"]]
            if noise > _LEAST_SHARE_SHOWN * total:
                leading.append(f"noise {noise / total:.2f}")
            yield f"Shares of its variance: {', '.join(leading) or 'none is clear'}"


def statistics_of(found: Uncertainty) -> Statistics:
    """The quantiles and the limits that were asked for."""
    return found._statistics


def _drawn(space: Space, fixed: Mapping[int, float], count: int, seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    codes = latent_sample(space, count, rng)
    if fixed:
        codes[:, list(fixed)] = list(fixed.values())
        free = ~np.isin(np.arange(len(space)), list(fixed))
        codes = redrawn(space, codes, free, sobol_points(len(codes), len(space), rng), rng)
        codes = codes[feasible(space, codes)]
    if len(codes) < max(count // 2, 4):
        raise InputError(
            "The constraints leave too little room beside the fixed values. Change them."
        )
    return settled(space, codes)


def _requested(quantiles: Sequence[float], limits: Mapping[str, Any] | None) -> Statistics:
    levels = list(np.atleast_1d(quantiles).tolist())
    if not all(isinstance(level, numbers.Real) and 0 < float(level) < 1 for level in levels):
        raise InputError(f"quantiles must lie between 0 and 1, not {quantiles!r}.")
    if not isinstance(limits, Mapping | None):
        raise InputError(f"limits is a dict such as {{'stress': 250}}, not {limits!r}.")
    listed = {name: np.atleast_1d(given).tolist() for name, given in (limits or {}).items()}
    for name, values in listed.items():
        if not all(isinstance(value, numbers.Real) for value in values):
            raise InputError(f"The limit of {name!r} must be a number, or a list of them.")
    return Statistics(levels, listed)


def _warn_if_beyond(samples: Mapping[str, OutputSample], statistics: Statistics) -> None:
    beyond = []
    for name, sample in samples.items():
        values = sample.values[np.isfinite(sample.values)]
        chances = [float(np.mean(values > limit)) for limit in statistics.limits.get(name, ())]
        tails = [min(p, 1 - p) for p in (*statistics.quantiles, *chances)]
        labels = statistics.labels(name)[MOMENTS:]
        few = [tail < min(_LEAST_IN_A_TAIL / len(values), _RARE) for tail in tails]
        beyond += [f"{label} of {name!r}" for label in compress(labels, few)]
    if beyond:
        warn(
            f"Too rare for this sample: {', '.join(beyond)}. Under {_LEAST_IN_A_TAIL} of its points"
            " lie that far out. For a small chance, use study.reliability."
        )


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
    """What the inputs' distributions do to the outputs.

    Args:
        source: a study, whose simulator is run; or an emulator, whose own error the intervals then
            include.
        outputs: those to analyse. By default, all that are single numbers. A curve or a field
            needs a summary, such as "max(stress)" or "voltage[-1]".
        n: how many points are drawn. By default 128 for a study, and 32,768 for an emulator.
        fixed: inputs to hold, such as a decision. Every other input follows its distribution.
        quantiles: the levels to report, each between 0 and 1.
        limits: for an output, a value or a list of them. It gets its chance of being above each.
        replicates: of each point, which separate noise from the inputs. By default 2 for a
            stochastic simulator.
        seed: the same seed gives the same result.

    Returns:
        Each output's mean, deviation, quantiles and chances, with 95% intervals.

    Examples:
        >>> study = sg.Study(lambda a: 2 * a, sg.Space(sg.Real("a", 0, 1)))
        >>> found = sg.uncertainty(study, limits={"y": 1.5})
        >>> found.summary["y"][["mean", "P(> 1.5)"]].round(2).tolist()
        [1.0, 0.25]
    """
    if not isinstance(source, Simulated | Emulator):
        raise InputError(f"uncertainty needs a study or an emulator, not {type(source).__name__}.")
    statistics = _requested(quantiles, limits)
    names = name_list("outputs", outputs)
    seed = whole_number("seed", seed, 0)
    space = without_fidelity(source.space)
    whole = state_of(source).whole_space if isinstance(source, Emulator) else source.space
    Levels(fidelity_of(whole)).refuse_fixing(fixed)
    held = fixed_codes(space, fixed)
    usual_count = _EMULATED_POINTS if isinstance(source, Emulator) else _SIMULATED_POINTS
    count = whole_number("n", usual_count if n is None else n, 4)
    codes = _drawn(space, held, count, seed)
    if isinstance(source, Emulator):
        if replicates is not None:
            raise InputError("replicates go with a study. An emulator knows its noise already.")
        if (state := with_emulated_summaries(state_of(source), names)) is not state_of(source):
            source = Emulator(state)
        samples = by_emulator(source, codes, names, statistics, seed)
        warn_if_poor(source.validation.loc[list(samples)])
    else:
        usual = 2 if runner_of(source).stochastic else 1
        replicates = whole_number("replicates", usual if replicates is None else replicates, 1)
        samples = by_simulator(source, codes, names, replicates, statistics, seed)
    if unknown := [name for name in statistics.limits if name not in samples]:
        raise InputError(
            f"limits names {unknown[0]!r}, which is not an output here."
            f" {suggestion(unknown[0], samples)}"
        )
    _warn_if_beyond(samples, statistics)
    return Uncertainty(source, space, held, codes, statistics, seed, samples)
