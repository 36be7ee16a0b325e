"""An emulator's mean as one Python module that needs only NumPy."""

import ast
import inspect
import json
from pathlib import Path
from types import ModuleType

from surrogate.emulator import stretching
from surrogate.emulator.export import standalone
from surrogate.emulator.export.portable import portable
from surrogate.emulator.state import State
from surrogate.models import factors
from surrogate.space import scaling
from surrogate.tables.files import replacing

_HEADER = '''"""An emulator's mean, exported by surrogate-lab. Call predict with keywords."""

from __future__ import annotations

import base64
import json

import numpy as np
'''


def _definitions(module: ModuleType) -> str:
    """The module's source below its imports."""
    source = inspect.getsource(module)
    imports = [
        node for node in ast.parse(source).body if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    return "".join(source.splitlines(keepends=True)[imports[-1].end_lineno :])


def write_module(state: State, path: Path) -> None:
    code = "".join(map(_definitions, (scaling, factors, stretching, standalone)))
    # Names and labels stay inside one ASCII string, so none can become code.
    ending = f"\n\nMODEL.update(restored(json.loads({json.dumps(portable(state))!r})))\n"
    with replacing(path) as file:
        file.write((_HEADER + code + ending).encode())
