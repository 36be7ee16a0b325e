"""The saved emulator: a zip of emulator.json, .npy arrays, and skops files for scikit-learn."""

import json
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from surrogate.emulator.migrations import Contents, current_format, keep_copy, migrate
from surrogate.emulator.ragged import predicted_spread
from surrogate.emulator.serialization import Decoder, Encoder
from surrogate.emulator.state import State
from surrogate.errors import StoreError, listing, warn
from surrogate.space.space import describe_space, to_features
from surrogate.tables.files import replacing

FORMAT = "surrogate-lab emulator"
MAX_UNPACKED_BYTES = 4096 << 20
_MAX_JSON_BYTES = 256 << 20
_INDEX = "emulator.json"


def _strict_json(index: dict[str, Any]) -> str:
    """JSON has no word for infinity, which a distribution may have as a parameter."""

    def spelled(token: re.Match[str]) -> str:
        if token[0] == "NaN":
            raise StoreError("The emulator holds a number that is undefined. Fit it again.")
        return "1e999" if token[0] == "Infinity" else token[0]

    return re.sub(r'"(?:[^"\\]|\\.)*"|Infinity|NaN', spelled, json.dumps(index))


def write_state(state: State, path: Path) -> None:
    with replacing(path) as file:
        with zipfile.ZipFile(file, "w") as archive:
            encoder = Encoder(archive)
            header = {"format": FORMAT, "format_version": current_format()}
            encoder.add(_INDEX, _strict_json(header | {"emulator": encoder.encode(state)}).encode())
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise StoreError(
                    "With its runs, the emulator is above the limit of"
                    f" {MAX_UNPACKED_BYTES >> 20:,} MiB for a file. Fit fewer outputs at once, or a"
                    " coarser field."
                )
        if older := _older_format(path):
            keep_copy(path, older)
    if functions := describe_space(state.space)["functions"]:
        warn(
            f"The constraints {listing(functions)} are functions, which are never saved: the loaded"
            " emulator's space will lack them. Write them as expressions to keep them."
        )


def _older_format(path: Path) -> int | None:
    """That of the emulator at `path`, if there is one, and of an older format than today's."""
    if not path.is_file():
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            stored = int(_index(archive, path)["format_version"])
    except Exception:  # no emulator that we can read, which can fail in any way
        return None
    return stored if stored < current_format() else None


def is_emulator_file(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _INDEX in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return path.suffix == ".emulator"


def read_state(path: Path, trusted: Sequence[str]) -> State:
    try:
        file = path.open("rb")
    except OSError as error:
        raise StoreError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    try:
        with file, zipfile.ZipFile(file) as archive:
            index = _index(archive, path)
            members = {name: archive.read(name) for name in set(archive.namelist()) - {_INDEX}}
        contents = Contents(index["emulator"], members)
        migrate(contents, index["format_version"])
        decoder = Decoder(contents.members, path, trusted, MAX_UNPACKED_BYTES)
        state: State = decoder.decode(contents.emulator)
        _try_out(state)
    except StoreError:
        raise
    except Exception as error:  # a damaged file can fail in any way
        raise StoreError(
            f"{path} is damaged, or is not a saved emulator ({type(error).__name__}: {error}). "
            "Restore a copy, or fit and save it again."
        ) from error
    return state


def _index(archive: zipfile.ZipFile, path: Path) -> Any:
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES or archive.getinfo(_INDEX).file_size > _MAX_JSON_BYTES:
        raise StoreError(
            f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20:,} MiB."
        )
    index = json.loads(archive.read(_INDEX))
    if index["format"] != FORMAT:
        raise ValueError("it is of another format")
    if index["format_version"] > current_format():
        raise StoreError(
            f"{path} comes from a newer release: its format is {index['format_version']}, and this "
            f"release reads up to {current_format()}. Upgrade surrogate-lab."
        )
    return index


def _try_out(state: State) -> None:
    """Parts that do not fit each other should fail here, and not in the first prediction."""
    for response in state.responses.values():
        spread = predicted_spread(response, to_features(state.space, state.codes[:1]))
        response.layout.cell(spread.mean[0])
