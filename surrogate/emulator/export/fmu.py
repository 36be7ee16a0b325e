"""An emulator's mean as an FMI 2.0 co-simulation unit: its C sources, and a binary if it can."""

import hashlib
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import uuid
import zipfile
from pathlib import Path

from surrogate.emulator.export.c import c_sources, rendered
from surrogate.emulator.export.c_syntax import braced, double, identifier
from surrogate.emulator.export.fmu_description import model_description, variables_of
from surrogate.emulator.state import State
from surrogate.errors import warn
from surrogate.tables.files import replacing

_PLATFORMS = {"darwin": ("darwin", ".dylib"), "win32": ("win", ".dll"), "linux": ("linux", ".so")}
# With nothing for this processor alone, so that the binary runs on a colleague's too.
_FLAGS = ("-std=c99", "-O2", "-ftree-vectorize", "-fPIC", "-shared")
_LONGEST_PREFIX = 200  # it names files
_SHOWN = 500  # characters of a compiler's complaint


def write_fmu(state: State, path: Path) -> None:
    prefix = identifier(path.stem)[:_LONGEST_PREFIX]
    model = c_sources(state, prefix)
    variables = variables_of(state)
    inputs = variables[: len(state.space)]
    guid = str(uuid.UUID(bytes=hashlib.sha256(model.code.encode()).digest()[:16]))
    wrapper = rendered(
        "fmi.c.jinja",
        prefix=prefix,
        guid=guid,
        starts=braced(*(double(variable.start) for variable in inputs)),
        integers=braced(*(int(variable.kind == "Integer") for variable in inputs)),
    )
    compiled = {f"{prefix}_model.c": model.code, f"{prefix}_fmi.c": wrapper}
    sources = compiled | {f"{prefix}_model.h": model.header}
    members = {
        "modelDescription.xml": model_description(variables, prefix, guid, list(compiled)),
        **{f"sources/{name}": text.encode() for name, text in sources.items()},
    }
    try:
        members |= _binary(prefix, sources)
    except _NoBinary as reason:
        warn(
            f"{path} holds only sources, which the tool that imports it must build. For a binary,"
            f" name a C compiler in the variable CC. {reason}"
        )
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)  # undated, so that the same emulator gives the same file
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


class _NoBinary(Exception):
    """Its message says why."""


def _binary(prefix: str, sources: dict[str, str]) -> dict[str, bytes]:
    """This machine's shared library, under its name in the archive."""
    if sys.platform not in _PLATFORMS:
        raise _NoBinary(f"FMI 2.0 has no name for the platform {sys.platform}.")
    system, suffix = _PLATFORMS[sys.platform]
    files = sources | {"fmi2Functions.h": rendered("fmi2Functions.h")}
    units = [name for name in sources if name.endswith(".c")]
    try:
        command = [*_compiler(), *_FLAGS, "-o", prefix + suffix, *units, "-lm"]
        with tempfile.TemporaryDirectory() as scratch:
            for name, text in files.items():
                Path(scratch, name).write_text(text, "ascii")
            built = subprocess.run(command, cwd=scratch, capture_output=True, check=False)
            if built.returncode:
                complaint = built.stderr.decode(errors="replace").strip()[:_SHOWN]
                raise _NoBinary(f"{command[0]} failed with status {built.returncode}. {complaint}")
            library = Path(scratch, prefix + suffix).read_bytes()
    except (OSError, ValueError) as error:
        raise _NoBinary(f"The compiler could not be run: {error}.") from error
    return {f"binaries/{system}{64 if sys.maxsize > 2**32 else 32}/{prefix}{suffix}": library}


def _compiler() -> list[str]:
    named = shlex.split(os.environ.get("CC", ""))
    for program, *options in [named] if named else [["cc"], ["gcc"], ["clang"]]:
        if found := shutil.which(program):
            return [str(Path(found).absolute()), *options]
    raise _NoBinary(f"No {named[0] if named else 'cc, gcc or clang'} was found.")
