"""A simulator that is a function in the user's own file."""

import hashlib
import importlib.util
import inspect
import sys
import tempfile
import traceback
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from surrogate.errors import InputError, suggestion
from surrogate.runs.simulator import Simulator, vectorized
from surrogate.tables.files import read_bytes

_MAX_BYTES = 64 << 20


class FileFunction:
    """Each process imports the file for itself.

    A node that lacks it imports the copy sent along.
    """

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name, self.source = path, name, read_bytes(path, _MAX_BYTES)

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self.path, "name": self.name, "source": self.source}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        _ = self.function  # importing belongs to a worker's start-up, which no timeout counts

    @cached_property
    def module(self) -> ModuleType:
        if self.path.is_file():
            return _imported(self.path)
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, self.path.name)).write_bytes(self.source)
            return _imported(copy)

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
        return self.function if hasattr(self.function, "_check_inputs") else self


def _imported(path: Path) -> ModuleType:
    # The file's own name may be that of another module, as in queue.py.
    name = f"{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}".replace(".", "_")
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    with suppress(OSError):  # cached bytecode would miss an edit made within the same second
        Path(importlib.util.cache_from_source(str(path))).unlink()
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
