"""Reading and replacing files, with errors that name them."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TypeAlias

from surrogate.errors import InputError, StoreError

FilePath: TypeAlias = str | os.PathLike[str]


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path is text or a pathlib.Path, not {path!r:.80}.")
    return Path(path).expanduser()


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = b"" if (large := path.stat().st_size > most) else file.read(most + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if large or len(content) > most:
        raise InputError(f"{path} is larger than the limit of {most >> 20:,} MiB.")
    return content


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write a file that takes the place of any older one only once it is whole."""
    target = path.resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise StoreError(
            f"Cannot write {path}: {error.strerror or error}. Any older file there is unchanged."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
