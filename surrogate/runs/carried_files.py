"""The templates and support files that a command takes into each run's folder."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath

from surrogate.errors import InputError
from surrogate.tables.files import FilePath, as_path, read_bytes

MAX_CARRIED_BYTES = 256 << 20

Files = Mapping[str, FilePath] | Iterable[FilePath] | FilePath | None


def read_carried(files: Files) -> dict[str, tuple[Path, bytes]]:
    """Each file's name in the run's folder, with its source and content."""
    listed = [files] if isinstance(files, str | os.PathLike) else files or ()
    named = listed if isinstance(listed, Mapping) else {as_path(path).name: path for path in listed}
    carried = {}
    room = MAX_CARRIED_BYTES
    for name, given in named.items():
        target = PurePath(name)
        source = as_path(given)
        if target.anchor or ".." in target.parts or not target.parts:
            raise InputError(f"{name!r} must be a name inside the run's folder.")
        paths = sorted(filter(Path.is_file, source.rglob("*"))) if source.is_dir() else [source]
        for path in paths:
            content = read_bytes(path, MAX_CARRIED_BYTES)
            if (room := room - len(content)) < 0:
                raise InputError(
                    f"The files come to more than the limit of {MAX_CARRIED_BYTES >> 20} MiB. "
                    "Have the program read large ones from their own place."
                )
            carried[(target / path.relative_to(source)).as_posix()] = (path, content)
    return carried
