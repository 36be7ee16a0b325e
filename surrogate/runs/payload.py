"""Everything that a worker needs to give what this process would give."""

import pickle
import platform
import sys
from collections.abc import Mapping, Sequence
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
    caller: bytes
    sources: dict[str, Source]
    settings: list[Setting]
    imported: set[str]  # the modules that the simulator is known to need
    folders: list[str]
    machine: str
    float_errors: Mapping[str, Any]


class _Parcel:
    """Unpickling it prepares the worker, and gives the function that makes runs."""

    def __init__(self, payload: _Payload) -> None:
        self._payload = payload

    def __reduce__(self) -> tuple[Any, ...]:
        return _WorkerCaller, (self._payload,)


class _WorkerCaller:
    def __init__(self, payload: _Payload) -> None:
        sys.path += [folder for folder in payload.folders if folder not in sys.path]
        sys.meta_path.insert(0, SourceFinder(payload.sources))
        same_machine = payload.machine == platform.node()
        needed = [setting for setting in payload.settings if setting.module in payload.imported]
        left = apply_settings(needed, same_machine)
        self._caller: Caller = pickle.loads(payload.caller)  # noqa: S301
        # Importing any other module could start the user's whole study again.
        loaded = sys.modules.keys() - payload.imported
        others = [setting for setting in payload.settings if setting.module in loaded]
        left += apply_settings(others, same_machine)
        self._warnings = (_not_carried(left),) if left else ()
        np.seterr(**payload.float_errors)

    def __call__(self, runs: Sequence[Run], folder: Path) -> list[Outcome]:
        outcomes = self._caller(runs, folder)
        # A call that failed as a whole is known by its outcomes being one object.
        marked = {
            id(outcome): replace(outcome, warnings=self._warnings + outcome.warnings)
            for outcome in outcomes
        }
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
    folders = [str(entry) for entry in sys.path if not is_library_path(str(entry))]
    payload = _Payload(pickled, {}, [], set(), folders, platform.node(), np.geterr())
    try:
        reach = Reach(caller.simulator)
        payload = replace(
            payload, sources=_sources(reach), settings=settings_of(reach), imported=reach.imported
        )
    except Exception as error:  # objects can do anything when looked at
        warn(
            f"The simulator's modules cannot be examined ({error!r}), so the workers import them"
            " afresh, without anything that the script has set on them."
        )
    return pickle.dumps(_Parcel(payload))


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
