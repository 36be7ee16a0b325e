"""Everything that a worker needs to give what this process would give."""

import pickle
import platform
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from surrogate.errors import InputError, listing, warn
from surrogate.runs.module_state import Setting, apply_settings, settings_of
from surrogate.runs.reach import Reach
from surrogate.runs.record import Outcome, Run
from surrogate.runs.simulator import Caller
from surrogate.runs.sources import Source, SourceFinder, is_library_path, read_source, source_of


@dataclass(frozen=True)
class _Payload:
    """Unpickling it prepares the worker, and gives the function that makes runs."""

    caller: bytes
    sources: dict[str, Source]
    settings: list[Setting]

    def __reduce__(self) -> tuple[Any, ...]:
        folders = [str(entry) for entry in sys.path if not is_library_path(str(entry))]
        surroundings = (folders, platform.node(), np.geterr())
        return _WorkerCaller, (self.caller, self.sources, self.settings, *surroundings)


class _WorkerCaller:
    def __init__(
        self,
        caller: bytes,
        sources: dict[str, Source],
        settings: list[Setting],
        folders: list[str],
        machine: str,
        float_errors: dict[str, Any],
    ) -> None:
        sys.path += [folder for folder in folders if folder not in sys.path]
        sys.meta_path.insert(0, SourceFinder(sources))
        left = apply_settings(settings, same_machine=machine == platform.node())
        self._caller: Caller = pickle.loads(caller)  # noqa: S301
        self._warnings = (_not_carried(left),) if left else ()
        np.seterr(**float_errors)

    def __call__(self, runs: Sequence[Run], folder: Path) -> list[Outcome]:
        outcomes = self._caller(runs, folder)
        # A call that failed as a whole is known by its outcomes being one object.
        marked = {id(outcome): replace(outcome, warnings=self._warnings) for outcome in outcomes}
        return [marked[id(outcome)] for outcome in outcomes]


def pack(caller: Caller) -> bytes:
    import cloudpickle

    try:
        pickled = bytes(cloudpickle.dumps(caller))
    except Exception as error:
        raise InputError(
            f"The simulator cannot be sent to a worker process: {error}. Open files, locks and "
            "libraries inside it, or use workers=1 with no timeout."
        ) from error
    try:
        reach = Reach(caller.simulator)
        payload = _Payload(pickled, _sources(reach), settings_of(reach))
    except Exception as error:  # objects can do anything when looked at
        warn(
            f"The simulator's modules cannot be examined ({error!r}), so the workers import them"
            " afresh, without anything that the script has set on them."
        )
        payload = _Payload(pickled, {}, [])
    return pickle.dumps(payload)


def _sources(reach: Reach) -> dict[str, Source]:
    sources = {}
    for name, module in reach.modules.items():
        if name != "__main__" and reach.is_users(module):
            sources[name] = source_of(module)
    for name in reach.imports - sys.modules.keys():
        with suppress(ImportError, ValueError):  # looking into a package would import it
            spec = find_spec(name) if name.rpartition(".")[0] in ("", *sys.modules) else None
            path = spec.origin if spec else None
            if path and path.endswith(".py") and not is_library_path(path):
                sources[name] = read_source(path)
    return {name: source for name, source in sources.items() if source is not None}


def _not_carried(labels: list[str]) -> str:
    return (
        f"The workers cannot be given this process's {listing(labels)}. They use what importing"
        " gives instead, so their results may differ. Set it in its module or inside the simulator,"
        " or use workers=1 with no timeout."
    )
