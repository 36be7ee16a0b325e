"""Which kind of export a file's suffix asks for, and what becomes of a file that is there."""

import os
import zipfile
from itertools import count
from pathlib import Path

from surrogate.emulator.export.c import write_c
from surrogate.emulator.export.fmu import write_fmu
from surrogate.emulator.export.python import write_module
from surrogate.emulator.state import State
from surrogate.errors import warn
from surrogate.tables.files import replacing

_MARKERS = (b"An emulator's mean, exported by surrogate-lab.", b'generationTool="surrogate-lab"')


def write_export(state: State, path: Path) -> None:
    writers = {".c": write_c, ".fmu": write_fmu}
    copy = _copy_of_own_file(path)
    try:
        writers.get(path.suffix.lower(), write_module)(state, path)
    finally:
        if copy and copy.read_bytes() == path.read_bytes():  # the export failed
            copy.unlink()
    if copy:
        warn(f"{path} was not an earlier export, so what it held is now in {copy.name}.")


def _copy_of_own_file(path: Path) -> Path | None:
    """An export is easily named like the simulator's own source, which must not be lost."""
    content = path.read_bytes() if os.access(path, os.R_OK) and path.is_file() else b""
    if not content or any(marker in _description(path, content) for marker in _MARKERS):
        return None
    copies = (path.with_name(f"{path.name}.replaced-{number}") for number in count(1))
    copy = next(copy for copy in copies if not copy.exists())
    with replacing(copy) as file:
        file.write(content)
    return copy


def _description(path: Path, content: bytes) -> bytes:
    """Where an export says what it is: in an FMU's description, or else in its first line."""
    try:
        with zipfile.ZipFile(path) as unit:
            return unit.read("modelDescription.xml")
    except (zipfile.BadZipFile, KeyError):
        return content.partition(b"\n")[0]
