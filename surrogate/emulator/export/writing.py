"""Which kind of export a file's suffix asks for."""

from pathlib import Path

from surrogate.emulator.export.c import write_c
from surrogate.emulator.export.fmu import write_fmu
from surrogate.emulator.export.python import write_module
from surrogate.emulator.state import State


def write_export(state: State, path: Path) -> None:
    writers = {".c": write_c, ".fmu": write_fmu}
    writers.get(path.suffix.lower(), write_module)(state, path)
