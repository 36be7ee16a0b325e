"""What a calibration found."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from surrogate.calibration import notes
from surrogate.calibration.answer import Answer
from surrogate.calibration.fitting import WIDE_SHARE, fit_posterior
from surrogate.calibration.input_notes import on_the_inputs
from surrogate.calibration.posterior import Posterior
from surrogate.calibration.predictions import bands, implausibility
from surrogate.display import Displayed
from surrogate.errors import InputError, warn
from surrogate.models.compute import one_blas_thread
from surrogate.runs.table import run_table
from surrogate.space.encoding import Points, as_frame, encode
from surrogate.space.inputs import Choice
from surrogate.space.space import Space, to_frame


class Calibration(Displayed):
    """The posterior of the calibrated inputs. It carries the emulator's own error.

    Attributes:
        samples: draws from it, with a column for each calibrated input.
        fits: whether the model explains the measurements.
        settled: whether more runs would leave the answer as it is.
        noise: for each output, the noise's standard deviation, as given or as estimated.
        notes: what a reader should know about these figures.
    """

    def __init__(self, answer: Answer, whole_space: Space, on_levels: Sequence[str]) -> None:
        self._answer = answer
        self._whole_space = whole_space
        prior = answer.posterior.prior
        self.samples = to_frame(prior.space, answer.codes)[prior.names]
        self.fits = answer.test.passed
        self.settled = answer.settled
        self.noise = _noise(answer)
        grave = [*notes.on_the_fit(answer), *notes.on_the_budget(answer)]
        self.notes = [
            *grave,
            *notes.on_an_outlier(self._bands),
            *on_the_inputs(answer, self.samples),
            *notes.on_the_noise(answer, self.noise),
            *notes.on_the_runs(answer),
            *on_levels,
        ]
        for note in grave:
            warn(note)

    @property
    def best(self) -> "pd.Series[Any]":
        """The simulated run that fits best.

        With several experiments it stands for a run in each: `run_id`, the conditions and the
        outputs are then lists.
        """
        evidence = self._answer.evidence
        prior = evidence.prior
        runs = [evidence.runs[row] for row in self._answer.best_rows]
        table = run_table(self._whole_space, runs).astype(object)
        if len(prior.conditions) == 1:
            return table.iloc[0]
        same = set(self._whole_space.names) - {prior.space.names[j] for j in prior.varied}
        cells = {
            name: column.iloc[0] if name in same else column.tolist()
            for name, column in table.items()
        }
        return pd.Series(cells | {"run_id": table.index.tolist()}, name=runs[0].id, dtype=object)

    def to_frame(self) -> pd.DataFrame:
        """The posterior of each calibrated input.

        Returns:
            A row for each `input`: its value in the `best` run, its `mean` and `std`, its 95%
            interval from `low` to `high`, and whether it is `identified`, which means that the
            measurements at least halve the prior's spread. A label has no mean or interval.
        """
        space = self._answer.posterior.prior.space
        best = self.best
        rows = []
        for name, identified in zip(self.samples, self._answer.identified, strict=True):
            draws = self.samples[name].dropna()
            figures = [np.nan] * 4
            if len(draws) and not isinstance(space[str(name)], Choice):
                values = draws.to_numpy(dtype=float)
                ends = np.quantile(values, [0.025, 0.975], method="nearest")
                figures = [values.mean(), values.std(), *ends]
            rows.append([name, best[str(name)], *figures, identified])
        return pd.DataFrame(
            rows, columns=["input", "best", "mean", "std", "low", "high", "identified"]
        )

    def predict(self) -> pd.DataFrame:
        """What the posterior predicts, beside the measurements.

        Returns:
            A row for each measurement: its `output`, its experiment's conditions, where it is `at`
            on its axis, and what was `measured`. Then the `best` run's value, and the posterior's
            `mean`. A new measurement lies from `low` to `high` with a chance of 95%, and the
            simulator's own value from `model_low` to `model_high`. The `residual` is the
            measurement less the mean, in deviations of the noise.
        """
        return self._bands.copy()

    @cached_property
    def _bands(self) -> pd.DataFrame:
        with one_blas_thread():
            return bands(self._answer)

    def implausibility(self, points: Points) -> "pd.Series[float]":
        """History matching: how badly some inputs would miss the measurements.

        Args:
            points: a table with a column for each calibrated input, or one point as a dict.

        Returns:
            For each point, its miss in standard deviations of the noise, the discrepancy and the
            emulator's error together. Above 3, it is ruled out. Several measurements give the one
            score that is as unlikely as all their misses, so that 3 keeps its meaning.
        """
        posterior = self._answer.posterior
        prior = posterior.prior
        frame = as_frame(points)
        held = to_frame(prior.space, self._answer.codes[:1]).iloc[:, prior.held]
        codes = encode(
            prior.space, frame.assign(**{str(name): held[name].iloc[0] for name in held})
        )
        with one_blas_thread():
            scores = implausibility(posterior, self._wide, prior.features(codes, prior.free))
        return pd.Series(scores, index=frame.index, name="implausibility")

    @cached_property
    def _wide(self) -> Posterior:
        wide = fit_posterior(self._answer.evidence, WIDE_SHARE)
        return Posterior(wide.evidence, wide.process, self._answer.posterior.noise, wide.rows)

    def _sections(self) -> Iterator[Any]:
        evidence = self._answer.evidence
        count = len(evidence.runs) + len(evidence.failed)
        own = ", with its own error," if self._answer.posterior.noise.discrepancies else ""
        verdict = "" if not (self.fits and self.settled) else f" The model{own} explains them."
        yield (
            f"Calibrated to {len(evidence.measurements)} measurement(s) with {count}"
            f" runs.{verdict} Run {self.best.name} fits best."
        )
        yield self.to_frame()
        yield from self.notes


def _noise(answer: Answer) -> dict[str, float]:
    """An estimate is the root mean square over the posterior, which allows for the fitting."""
    posterior = answer.posterior
    residuals = posterior.assess(answer.draws).residuals
    blocks = iter(block for block in posterior.likelihood.blocks if block.floor is not None)
    found = {}
    for output, rows in answer.evidence.measurements.parts:
        variance = np.mean(posterior.noise.deviations[rows] ** 2)
        if output.noise is None:
            block = next(blocks)
            squares = np.sum(residuals[:, block.components] ** 2, axis=1) + block.floor
            variance *= np.median(squares) / block.count
        found[output.name] = float(np.sqrt(variance))
    return found


def answer_of(calibration: Calibration) -> Answer:
    """What lies behind it, which is kept out of the public class."""
    if not isinstance(calibration, Calibration):
        raise InputError(f"Give what calibrate returned, not {type(calibration).__name__}.")
    return calibration._answer
