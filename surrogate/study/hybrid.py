"""An emulator that knows when to ask the simulator."""

from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from surrogate.analysis.sobol import require_emulator
from surrogate.arrays import Floats
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.learning import has_sure_ends, with_runs
from surrogate.emulator.levels import level_of_call
from surrogate.emulator.ragged import predicted_spread
from surrogate.errors import InputError, SimulatorError, positive_number, suggestion
from surrogate.loop.front import runner_of
from surrogate.runs.cells import as_cell
from surrogate.runs.checks import is_stochastic
from surrogate.runs.outputs import Prediction
from surrogate.runs.simulator import Simulator
from surrogate.space.encoding import encode_point, require_whole
from surrogate.space.space import Space, to_features
from surrogate.study.study import Study
from surrogate.tables.files import FilePath

_DEFAULT_SHARE = 0.02  # of an output's deviation over the runs


class Hybrid:
    """Answers from the emulator where it is sure, and else runs the simulator and learns from it.

    It is sure inside the fitted ranges, where every output's deviation, noise aside, is within
    `tolerance`.

    Args:
        emulator: the one to start from.
        simulator: the one that it stands for.
        tolerance: a number or a dict, in the outputs' units. The default is 2% of each output's
            deviation over the runs.
        path: a store for the real runs, which are then used again next time.

    Attributes:
        emulated: how many calls the emulator has answered.
        simulated: how many were answered by a real run, new or stored.
    """

    def __init__(
        self,
        emulator: Emulator,
        simulator: Simulator,
        tolerance: float | Mapping[str, float] | None = None,
        path: FilePath | None = None,
    ) -> None:
        self._first = state_of(require_emulator(emulator))
        self._runner = runner_of(Study(simulator, self._first.whole_space, path, self._first.seed))
        given = (
            tolerance
            if isinstance(tolerance, Mapping)
            else dict.fromkeys(emulator.outputs, tolerance)
        )
        if unknown := [name for name in given if name not in emulator.outputs]:
            raise InputError(
                f"tolerance names {unknown[0]!r}, which is no output."
                f" {suggestion(unknown[0], emulator.outputs)}"
            )
        self._tolerances = {
            name: (
                _DEFAULT_SHARE * np.nanstd(response.observed, axis=0).max()
                if given.get(name) is None
                else positive_number("tolerance", given[name])
            )
            for name, response in self._first.responses.items()
        }
        self._emulator = emulator
        self._learned = 0
        self.emulated = 0
        self.simulated = 0

    @property
    def emulator(self) -> Emulator:
        """The emulator, with every real run so far."""
        if self._learned < (count := self._runner.store.count()):
            self._emulator = Emulator(
                with_runs(self._first, self._runner.at_top(self._runner.store.with_outputs()))
            )
            self._learned = count
        return self._emulator

    def __call__(self, /, **point: Any) -> dict[str, Any]:
        """Answer at one point, as the simulator would.

        Args:
            **point: a value for each input.

        Returns:
            The outputs by name, predicted or simulated.
        """
        space = self._first.space
        store = self._runner.store
        level, point = level_of_call(self._first, point)
        if level is not self._first:
            raise InputError("A Hybrid stands for the top level. For another, call the emulator.")
        codes = encode_point(space, point)
        require_whole(space, codes, ["of the call"])
        stored = store.runs_at(self._runner.points(codes)[0])
        if not stored and (answer := self._sure_answer(codes)) is not None:
            self.emulated += 1
            return answer
        with self._runner.working("Simulating", 0, quiet=True) as dispatcher:
            (run,) = self._runner.plan(codes, "given", replicates=1)
            (run,) = dispatcher.again([run]) if run.outcome.failed else dispatcher.complete([run])
        if run.outcome.failed:
            raise SimulatorError(
                f"The simulator failed at {point}: {run.outcome.traceback or run.outcome.error}"
            )
        self.simulated += 1
        return {name: as_cell(value) for name, value in run.outcome.outputs.items()}

    def __reduce__(self) -> NoReturn:
        raise InputError("A Hybrid learns in one process, so it cannot be copied to workers")

    def _sure_answer(self, codes: Floats) -> Prediction | None:
        state = state_of(self.emulator)
        answer = Prediction()
        if state.outside(codes).any() or state.guessed(codes):
            return None
        x = to_features(state.space, codes)
        noisy = self._runner.stochastic
        for name, response in state.responses.items():
            mean, deviation, noise = (part[0] for part in predicted_spread(response, x))
            tolerance = self._tolerances[name]
            if (deviation**2 - noisy * noise**2 > tolerance**2).any():
                return None
            if response.span is not None:
                spread = response.deviation.max()
                share = tolerance / spread if spread else _DEFAULT_SHARE
                if not has_sure_ends(response, x, share, noisy):
                    return None
            answer[name] = response.layout.cell(mean)
        return answer


@is_stochastic.register
def _(hybrid: Hybrid, space: Space) -> bool:
    return is_stochastic(hybrid._emulator, space)
