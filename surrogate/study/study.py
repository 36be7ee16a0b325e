"""A simulator, its space, and every run made of it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from surrogate.designs.design import Method
from surrogate.emulator.emulator import Emulator
from surrogate.emulator.fitting import Names, finished
from surrogate.errors import InputError, name_list, positive_number, warn, whole_number
from surrogate.loop.assumptions import read_assume
from surrogate.loop.compatibility import Terms, bind_space, keep_space, stored_space
from surrogate.loop.edits import EditWatch
from surrogate.loop.exploring import ask_to_explore, explore
from surrogate.loop.fitting import fit_runs
from surrogate.loop.front import Simulated
from surrogate.loop.runner import Runner, require_few_runs
from surrogate.loop.telling import tell
from surrogate.loop.told_conflicts import read_conflicts
from surrogate.loop.units import keep_units, stored_units
from surrogate.loop.versions import read_version, select_version
from surrogate.loop.withdrawal import restore, withdraw
from surrogate.runs.checks import is_stochastic
from surrogate.runs.dispatch import Execution
from surrogate.runs.interruptions import FullDiskError
from surrogate.runs.simulator import Caller, Simulator
from surrogate.runs.store import Store
from surrogate.runs.table import run_table, study_table
from surrogate.space.encoding import Points, as_frame, encode, require_inside
from surrogate.space.fidelity import levels_in
from surrogate.space.space import RESERVED_NAMES, Space, require_space, to_frame
from surrogate.space.units import read_units
from surrogate.tables.files import FilePath, as_path
from surrogate.tables.notes import Notes

if TYPE_CHECKING:  # these load Numba, which a study that only makes runs can do without
    from surrogate.analysis.indices import Indices
    from surrogate.calibration.result import Calibration
    from surrogate.optimization.result import Result
    from surrogate.reliability.result import Reliability


class Study(Simulated):
    """Every run is stored as it ends, so running a script again repeats none.

    Args:
        simulator: takes the inputs as keywords, and returns a number, an array, a pandas Series
            (a curve on its index), or a dict of them. One with a parameter `seed` is stochastic.
            With None, use `ask` and `tell`.
        space: the inputs. With None, those of the store at `path`, or of an emulator.
        path: the SQLite store. With None, the runs are kept in memory.
        seed: fixes the designs, the searches and each run's own seed.
        workers: how many runs are made at once. With one worker and no timeout, the simulator runs
            in this process.
        timeout: seconds after which a run is ended, with every process that it started.
        retries: how often a failed run is tried again at once.
        executor: a Dask client or a `concurrent.futures` executor to make the runs on.
        common_random_numbers: give replicate k the same seed at every point.
        assume: for a new input, its value in the earlier runs; for a dropped one, the value that
            it has from now on. Other changes to the space need nothing.
        version: the simulator's name, once its results have changed. Runs of other versions stay
            stored, and are not used. With no simulator, the default is the latest.
        units: for each output, a text such as "kg", for reports and exports.

    Examples:
        >>> study = sg.Study(lambda x: {"area": x**2}, sg.Space(sg.Real("x", 0, 4)))
        >>> len(study.explore(5))
        5
        >>> study
        Study(1 inputs, 5 runs, 5 ok; in memory)
    """

    def __init__(
        self,
        simulator: Simulator | None,
        space: Space | None = None,
        path: FilePath | None = None,
        seed: int = 0,
        workers: int = 1,
        timeout: float | None = None,
        retries: int = 0,
        executor: Any = None,
        common_random_numbers: bool = False,
        *,
        assume: Mapping[str, Any] | None = None,
        version: str | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        file = None if path is None else as_path(path).resolve()
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(
                "executor must be a Dask client or a concurrent.futures executor, not"
                f" {executor!r}."
            )
        execution = Execution(
            whole_number("workers", workers, 1),
            None if timeout is None else positive_number("timeout", timeout),
            whole_number("retries", retries, 0),
            executor,
            file and file.with_name(f"{file.name}.runs"),
        )
        seed = whole_number("seed", seed, 0)
        assumed = read_assume(assume)
        version = read_version(version)
        store = None
        if space is None and isinstance(simulator, Emulator):
            space = simulator.space
        if space is None:
            store = Store(file, create=file is None)
            select_version(store, version, simulator is not None, has_space=False)
            space = stored_space(store)
        taken = frozenset([*require_space(space).names, *RESERVED_NAMES])
        units = read_units(space, units)
        caller = None
        if simulator is not None:
            caller = Caller(simulator, space.names, is_stochastic(simulator, space), taken)
        if store is None:  # only now, so that a faulty call leaves no file
            store = Store(file, create=True)
            select_version(store, version, simulator is not None, has_space=True)
            bind_space(store, space, assumed)
            keep_units(store, units)
        else:
            keep_space(store, space, assumed)
            units = stored_units(store) | units
        edits = None if simulator is None else EditWatch(store, simulator)
        shared = bool(common_random_numbers)
        terms = Terms.of(store)
        super().__init__(Runner(space, store, caller, execution, seed, shared, terms, edits, units))

    @property
    def space(self) -> Space:
        """The inputs."""
        return self._runner.whole_space

    @property
    def path(self) -> Path | None:
        """The store's file, or None if the runs are kept in memory."""
        return self._runner.store.path

    @property
    def runs(self) -> pd.DataFrame:
        """By run id: inputs, outputs, run_status, run_error, run_seed, run_seconds, run_source.

        Where a changed space has left some runs outside, run_inside says which.
        """
        return study_table(self.space, self._runner.store.every_run())

    def __repr__(self) -> str:
        counts = self._runner.store.status_counts()
        detail = "".join(f", {count} {status}" for status, count in counts.items())
        if version := self._runner.store.version:
            detail += f"; version {version!r}"
        return (
            f"Study({len(self.space)} inputs, {sum(counts.values())} runs{detail};"
            f" {self.path or 'in memory'})"
        )

    def explore(
        self,
        n: int | None = None,
        method: str = "lhs",
        *,
        extra: int = 0,
        resolution: int | None = None,
    ) -> pd.DataFrame:
        """Add space-filling runs until the study holds `n` of them, and return those.

        Args:
            n: the total of space-filling runs. A grid or a factorial design is run whole. With a
                `Fidelity`, "lhs" spreads the cost of `n` top-level runs over the levels, and the
                other methods keep to the top one.
            method: the kind of design, as in `sg.design`.
            extra: how many random points to add to a "uniform" design.
            resolution: that of a "fractional" design, 4 by default.

        Returns:
            Their rows of `runs`.
        """
        runner = self._runner
        chosen = Method.of(method, extra, resolution)
        if chosen.structured:
            return self.run(to_frame(runner.space, chosen.whole(runner.space, n)))
        count = chosen.size(n)
        with _until_the_disk_fills():
            return run_table(self.space, explore(runner, count, chosen))
        return run_table(self.space, runner.levels.within(runner.explored(), count))

    def run(self, points: Points, replicates: int = 1) -> pd.DataFrame:
        """Run these exact rows. Stored runs are reused.

        Args:
            points: a table with a column for each input, or one point as a dict. Without one for a
                `Fidelity`, they are run at the top level.
            replicates: how many runs each row gets.

        Returns:
            Their rows of `runs`, in the order given.

        Examples:
            >>> study = sg.Study(lambda x: x**2, sg.Space(sg.Real("x", 0, 4)))
            >>> study.run({"x": [3, 1]})["y"].tolist()
            [9.0, 1.0]
        """
        frame = as_frame(points)
        replicates = whole_number("replicates", replicates, 1)
        require_few_runs(len(frame) * replicates)
        runner = self._runner
        codes = encode(runner.space, frame)
        levels = levels_in(self.space, frame)
        require_inside(runner.space, codes, frame.index.tolist())
        with runner.working(
            "Running", runner.levels.costs[levels].sum() * replicates
        ) as dispatcher:
            runs = runner.plan(codes, "given", replicates, levels=levels)
            dispatcher.advance(
                runner.levels.cost([r for r in runs if r.outcome.status != "pending"])
            )
            with _until_the_disk_fills():
                dispatcher.complete(runs)
            return run_table(self.space, dispatcher.latest(runs))

    def retry_failed(self) -> pd.DataFrame:
        """Make the failed and timed-out runs again, with the same ids and seeds.

        Returns:
            Their rows of `runs`.
        """
        if not (count := len(self._runner.failures())):
            return run_table(self.space, [])
        with self._runner.working("Retrying", count) as dispatcher:
            runs = self._runner.failures()
            with _until_the_disk_fills():
                dispatcher.again(runs)
            return run_table(self.space, dispatcher.latest(runs))

    def withdraw(self, ids: int | Iterable[int], reason: str = "") -> pd.DataFrame:
        """Stop using these runs, or cancel them if they are pending. They stay in the store.

        Args:
            ids: their run ids.
            reason: why, for the study's history.

        Returns:
            Their rows of `runs`.

        Examples:
            >>> study = sg.Study(lambda x: x**2, sg.Space(sg.Real("x", 0, 4)))
            >>> runs = study.explore(3)
            >>> study.withdraw([1], reason="bad mesh")["run_status"].tolist()
            ['withdrawn']
        """
        return run_table(self.space, withdraw(self._runner.store, ids, reason))

    def restore(self, ids: int | Iterable[int]) -> pd.DataFrame:
        """Use withdrawn runs again. A cancelled one is pending again.

        Args:
            ids: their run ids.

        Returns:
            Their rows of `runs`.
        """
        return run_table(self.space, restore(self._runner.store, ids))

    def fit(
        self, model: Any = "auto", outputs: Names = None, log_outputs: Names = None
    ) -> Emulator:
        """Fit each output to the runs that have it.

        Args:
            model: a model's name or a regressor, as in `sg.fit`.
            outputs: the outputs to fit, or summaries such as "max(stress)". By default, all.
            log_outputs: the outputs to fit on a log scale.

        Returns:
            The emulator.
        """
        return finished(*fit_runs(self._runner, model, outputs, log_outputs))

    def refine(
        self,
        budget: int,
        tolerance: float = 0.05,
        batch: int = 5,
        model: Any = "auto",
        outputs: Names = None,
        log_outputs: Names = None,
        *,
        asynchronous: bool = False,
    ) -> "Indices":
        """Add the runs that most narrow the Sobol' indices.

        Args:
            budget: it stops when the study holds this many runs.
            tolerance: it stops when no 95% interval is wider than this.
            batch: the runs made between two fits.
            model: a model's name or a regressor, as in `sg.fit`.
            outputs: the outputs whose indices count. By default, all.
            log_outputs: the outputs to fit on a log scale.
            asynchronous: whether a free worker gets its next run at once, and does not wait for
                the batch. The runs then depend on the order in which they end.

        Returns:
            The indices.
        """
        from surrogate.analysis.refine import Refine, refine

        budget = whole_number("budget", budget, 2)
        tolerance = positive_number("tolerance", tolerance)
        rule = Refine(self._runner, budget, tolerance, model, outputs, log_outputs)
        return refine(rule, whole_number("batch", batch, 1), asynchronous)

    def optimize(
        self,
        minimize: Names = None,
        maximize: Names = None,
        subject_to: Names = None,
        *,
        budget: int = 100,
        batch: int = 5,
        model: Any = "auto",
        optimizer: Any = "nsga2",
        targets: Mapping[str, float] | None = None,
        reduce: bool | float | list[str] = True,
        fixed: Mapping[str, Any] | None = None,
        noisy: bool | None = None,
        samples: int | None = None,
        asynchronous: bool = False,
    ) -> "Result":
        """Search emulators and simulate `batch` runs a round, until the study holds `budget`.

        Args:
            minimize: outputs, or expressions over outputs and inputs. An expression may take
                mean(...), std(...) or quantile(..., p) over the Uncertain inputs.
                Of a curve or a field, take max, min, sum, average, integral or [i].
            maximize: the same, to be made large. Several objectives in all give a front.
            subject_to: conditions on such expressions, as in "stress <= 200".
            budget: the total of the study's runs, earlier ones included.
            batch: the runs made in each round.
            targets: values that outputs should come close to. Each is one more objective.
            model: as in `sg.fit`. With None, the optimizer searches the simulator itself.
            optimizer: "nsga2", "harmony", "optuna", an Optuna sampler, or your own.
            reduce: whether to search only the inputs that matter; or the total index above which
                one does (0.005); or the names to search.
            fixed: inputs to hold, with their values.
            noisy: whether to replicate the leading points. By default, if the simulator takes a
                seed.
            samples: how many values of the Uncertain inputs confirm each robust point.
            asynchronous: whether a free worker gets its next run at once, and does not wait for
                the batch. The runs then depend on the order in which they end.

        Returns:
            The best runs, or the front, with what the search found on the way.
        """
        from surrogate.optimization.optimize import optimize

        self._runner.check_for_edits()
        return optimize(
            self._runner,
            whole_number("batch", batch, 1),
            asynchronous,
            minimize=minimize,
            maximize=maximize,
            subject_to=subject_to,
            targets=targets,
            budget=whole_number("budget", budget, 1),
            model=model,
            optimizer=optimizer,
            reduce=reduce,
            fixed=fixed,
            noisy=noisy,
            samples=samples,
        )

    def calibrate(
        self,
        observed: Any,
        noise: Any = None,
        *,
        budget: int = 100,
        batch: int | None = None,
        fixed: Mapping[str, Any] | None = None,
        log_outputs: Names = None,
        discrepancy: bool | float | Mapping[str, bool | float] = False,
        axis: str | None = None,
        outputs: Names = None,
        noisy: bool | None = None,
        asynchronous: bool = False,
    ) -> "Calibration":
        """Find the inputs that explain some measurements. The space is their prior.

        Args:
            observed: by output, a number, an array, or a Series indexed by its axis. Or a table, or
                the path of one: its columns that are named like inputs hold each row's conditions.
                NaN is a gap.
            noise: the measurements' standard deviation, for all or by output: a number, one for
                each measurement, or the name of a table's column. Left out, it is estimated.
            budget: the most runs that the study may hold, earlier ones included. It stops sooner
                once more would not change the answer.
            batch: the runs made in each round. By default, as few as keep the workers busy.
            fixed: inputs that are known, with their values.
            log_outputs: the outputs whose logarithms are compared. Their noise is that of the
                natural logarithm.
            discrepancy: the model's own error, for all or by output: True to estimate its size, or
                its standard deviation.
            axis: the table's column that says where each row lies on a curve, such as "time".
            outputs: the table's columns that are measurements, where not all the others are.
            noisy: whether the simulator is stochastic. By default, if it takes a seed.
            asynchronous: give a worker its next run as soon as it is free, as in `optimize`.

        Returns:
            The posterior, with the best run. A study with no simulator makes no runs, and gives
            that of the runs it was told.

        Examples:
            >>> study = sg.Study(lambda x: {"area": x**2}, sg.Space(sg.Real("x", 0, 4)))
            >>> found = study.calibrate({"area": 9.0}, noise=0.6, budget=20)
            >>> print(found.samples["x"].agg(["mean", "std"]).round(1).tolist())
            [3.0, 0.1]
        """
        from surrogate.calibration.calibrate import calibrate

        self._runner.check_for_edits()
        return calibrate(
            self._runner,
            budget,
            batch,
            noisy,
            bool(asynchronous),
            observed=observed,
            noise=noise,
            fixed=fixed,
            log_outputs=log_outputs,
            discrepancy=discrepancy,
            axis=axis,
            outputs=outputs,
        )

    def reliability(
        self,
        event: str,
        *,
        budget: int = 100,
        batch: int | None = None,
        fixed: Mapping[str, Any] | None = None,
        tolerance: float = 0.05,
        noisy: bool | None = None,
        asynchronous: bool = False,
    ) -> "Reliability":
        """Find the chance of a rare event, when every input follows its distribution.

        Args:
            event: the condition that means failure, such as "stress > 1 or max(sag) > 0.02".
            budget: the most runs that the study may hold, earlier ones included.
            batch: the runs made in each round. By default a few, or one for each worker.
            fixed: inputs to hold, such as a design, with their values.
            tolerance: it stops once both ends of the 95% interval are within this share of the
                chance.
            noisy: whether the simulator is stochastic. By default, if it takes a seed.
            asynchronous: give a worker its next run as soon as it is free, as in `optimize`.

        Returns:
            The chance with its interval, and the failure regions. A study with no simulator makes
            no runs, and gives what follows from those that it was told.

        Examples:
            >>> from scipy import stats
            >>> space = sg.Space(sg.Uncertain("load", stats.norm(10, 1)))
            >>> risk = sg.Study(lambda load: {"sag": load**2}, space).reliability("sag > 196")
            >>> print(f"{risk.probability:.0e} {risk.index:.1f}")
            3e-05 4.0
        """
        from surrogate.reliability.reliability import reliability

        self._runner.check_for_edits()
        return reliability(
            self._runner,
            batch,
            bool(asynchronous),
            event=event,
            budget=whole_number("budget", budget, 1),
            fixed=fixed,
            tolerance=tolerance,
            noisy=noisy,
        )

    def ask(self, n: int = 1, **goals: Any) -> pd.DataFrame:
        """Hand out new runs to be made elsewhere.

        Args:
            n: how many.
            **goals: the keywords of `optimize`, with `observed` those of `calibrate`, or with
                `event` those of `reliability`, but for `batch` and `asynchronous`. With none, runs
                fill the space.

        Returns:
            Their inputs and run_seed, by run id.

        Examples:
            >>> study = sg.Study(None, sg.Space(sg.Real("x", 0, 4)))
            >>> study.ask(3).columns.tolist()
            ['x', 'run_seed']
        """
        n = whole_number("n", n, 1)
        runner = self._runner
        budget = goals.get("budget")
        runner.require_plannable(n if budget is None else min(n, whole_number("budget", budget, 1)))
        with runner.store.sole_writer():
            runner.terms.check(runner.store)
            if "observed" in goals:
                from surrogate.calibration import calibrate

                runs = calibrate.ask(runner, n, goals)
            elif "event" in goals:
                from surrogate.reliability import reliability

                runs = reliability.ask(runner, n, goals)
            elif goals:
                from surrogate.optimization.optimize import ask

                runs = ask(runner, n, goals)
            else:
                runs = ask_to_explore(runner, n)
        if len(runs) < n:
            reason = "the space or the budget has no more"
            has_room = budget is None or runner.room(budget) > 0
            if "observed" in goals and has_room:
                reason = (
                    "the calibration needs no more. Tell any still out, and call calibrate or run"
                )
            elif "event" in goals and has_room:
                reason = "the chance needs no more for now. Tell any still out, and ask again"
            warn(f"Only {len(runs)} of {n} runs were handed out: {reason}.")
        return run_table(self.space, runs)[[*self.space.names, "run_seed"]]

    def tell(
        self,
        results: "Points | FilePath",
        outputs: Names = None,
        *,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
        conflicts: str = "refuse",
    ) -> pd.DataFrame:
        """Take in results, in any order or in part, or import an old table.

        Rows match by run_id, or else by their inputs. If any is refused, nothing is stored.

        Args:
            results: a table, or the path of one.
            outputs: the columns that are outputs, where not all the others are.
            encoding: the file's encoding, if it is not Unicode.
            decimal: "." or ",", where numbers such as 1,234 leave it open.
            sheet: the workbook's sheet, if several hold tables.
            conflicts: for a row that contradicts its run: "refuse"; "replace", to correct the
                run; or "replicate", to add the row as a later measurement.

        Returns:
            Their rows of `runs`. Its `attrs["notes"]` lists what was left out or decided.

        Examples:
            >>> study = sg.Study(None, sg.Space(sg.Real("x", 0, 4)))
            >>> asked = study.ask(2)
            >>> told = study.tell({"run_id": 1, "drag": 0.3})
            >>> study.runs["run_status"].tolist()
            ['pending', 'ok']
        """
        names = name_list("outputs", outputs)
        reading = {"encoding": encoding, "decimal": decimal, "sheet": sheet}
        notes = Notes()
        with self._runner.store.sole_writer():
            runs = tell(self._runner, results, names, reading, notes, read_conflicts(conflicts))
        told = run_table(self.space, runs)
        told.attrs["notes"] = notes.texts
        return told


@contextmanager
def _until_the_disk_fills() -> Iterator[None]:
    """A call that returns runs can show which are still pending, so it need not raise."""
    try:
        yield
    except FullDiskError as error:
        warn(str(error))
