"""A simulator that is a function in the user's own file."""

import hashlib
import importlib.util
import inspect
import sys
import traceback
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from surrogate.errors import InputError, suggestion
from surrogate.runs.checks import checks_its_own_inputs
from surrogate.runs.simulator import Simulator, vectorized
from surrogate.runs.sources import Source, SourceLoader
from surrogate.tables.files import read_bytes

_MAX_BYTES = 64 << 20


class FileFunction:
    """Each process imports the text that the file had when the study read it."""

    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self.name = name
        self.source = read_bytes(path, _MAX_BYTES)

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self.path, "name": self.name, "source": self.source}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        prepared = sys.modules.get(_module_name(self.path))
        loader = getattr(prepared, "__loader__", None)
        if isinstance(loader, SourceLoader) and loader.source.text == self.source:
            vars(self)["module"] = prepared
        _ = self.function  # importing belongs to a worker's start-up, which no timeout counts

    @cached_property
    def module(self) -> ModuleType:
        return _imported(self.path, self.source)

    @cached_property
    def function(self) -> Simulator:
        if not callable(found := getattr(self.module, self.name, None)):
            own = [
                n
                for n, v in vars(self.module).items()
                if getattr(v, "__module__", "") == self.module.__name__
            ]
            raise InputError(
                f"{self.path} has no function {self.name!r}. {suggestion(self.name, own)}"
            )
        return found  # type: ignore[no-any-return]

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self.function)

    def __call__(self, /, **point: Any) -> Any:
        return self.function(**point)

    def as_simulator(self) -> Simulator:
        """An object that describes itself, such as a Command or an emulator, is used as it is."""
        if isinstance(self.function, vectorized):
            return vectorized(self)
        return self.function if checks_its_own_inputs(self.function) else self


def _module_name(path: Path) -> str:
    """The file's own name may be that of another module, as in queue.py."""
    return f"{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}".replace(".", "_")


def _imported(path: Path, text: bytes) -> ModuleType:
    name = _module_name(path)
    loader = SourceLoader(name, Source(str(path), text))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == str(path)
        ]
        line = f", line {frames[-1].lineno}" if frames else ""
        raise InputError(
            f"{path}{line} cannot be imported: {type(error).__name__}: {error}"
        ) from error
    return module
