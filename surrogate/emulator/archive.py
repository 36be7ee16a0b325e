"""The saved emulator: a zip of emulator.json, .npy arrays, and skops files for scikit-learn."""

import dataclasses
import io
import json
import math
import re
import zipfile
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from surrogate.emulator.regressor_files import dump_regressor, load_regressor
from surrogate.emulator.state import State
from surrogate.errors import StoreError, listing, warn
from surrogate.space.space import Space, describe_space, rebuild_space, to_features
from surrogate.tables.files import replacing

FORMAT = "surrogate-lab emulator"
FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 4096 << 20
_MAX_JSON_BYTES = 256 << 20
_INDEX = "emulator.json"
# The only classes that a file can ask for. Their field names are part of the format.
_CLASSES = {
    "State": "emulator.state",
    "Response": "emulator.response",
    "Component": "emulator.response",
    "Blend": "models.blend",
    "Chaos": "models.chaos",
    "Kernel": "models.kernel",
    "Process": "models.process",
    "SumOfProducts": "models.products",
    "SeparableNetworks": "models.ensembles",
    "Perceptrons": "models.ensembles",
    "Regressors": "models.ensembles",
}
# Fields that came after format 1 are written apart, where its first readers pass over them.
_LATER_FIELDS = {"State": ("failed",)}


def _class(name: str) -> Any:
    return getattr(import_module(f"surrogate.{_CLASSES[name]}"), name)


def _strict_json(index: dict[str, Any]) -> str:
    """JSON has no word for infinity, which a distribution may have as a parameter."""

    def spelled(token: re.Match[str]) -> str:
        if token[0] == "NaN":
            raise StoreError("The emulator holds a number that is undefined. Fit it again.")
        return "1e999" if token[0] == "Infinity" else token[0]

    return re.sub(r'"(?:[^"\\]|\\.)*"|Infinity|NaN', spelled, json.dumps(index))


def write_state(state: State, path: Path) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:

        def add(name: str, content: bytes) -> str:
            # The default date of 1980 keeps the same emulator the same file.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)
            return name

        def encoded(value: Any) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            if value is None or isinstance(value, str | int | float):
                return value
            if isinstance(value, np.ndarray):
                np.save(buffer := io.BytesIO(), value, allow_pickle=False)
                return {"array": add(f"arrays/{len(archive.filelist)}.npy", buffer.getvalue())}
            if isinstance(value, tuple):
                return [encoded(item) for item in value]
            if isinstance(value, dict):
                return {"mapping": {key: encoded(item) for key, item in value.items()}}
            if isinstance(value, Space):
                return {"space": describe_space(value)}
            if (name := type(value).__name__) in _CLASSES and type(value) is _class(name):
                fields = {
                    f.name: encoded(getattr(value, f.name)) for f in dataclasses.fields(value)
                }
                later = {key: fields.pop(key) for key in _LATER_FIELDS.get(name, ())}
                return {"class": name, "fields": fields} | ({"later": later} if later else {})
            return {
                "regressor": add(f"regressors/{len(archive.filelist)}.skops", dump_regressor(value))
            }

        index = {"format": FORMAT, "format_version": FORMAT_VERSION, "emulator": encoded(state)}
        add(_INDEX, _strict_json(index).encode())
    if functions := describe_space(state.space)["functions"]:
        warn(
            f"The constraints {listing(functions)} are functions, which are never saved: the loaded"
            " emulator's space will lack them. Write them as expressions to keep them."
        )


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
            state = _decoded(_index(archive, path)["emulator"], archive, path, trusted)
        _try_out(state)
    except StoreError:
        raise
    except Exception as error:  # a damaged file can fail in any way
        raise StoreError(
            f"{path} is damaged, or is not a saved emulator ({type(error).__name__}: {error}). "
            "Restore a copy, or fit and save it again."
        ) from error
    return state  # type: ignore[no-any-return]


def _index(archive: zipfile.ZipFile, path: Path) -> Any:
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES or archive.getinfo(_INDEX).file_size > _MAX_JSON_BYTES:
        raise StoreError(
            f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20:,} MiB."
        )
    index = json.loads(archive.read(_INDEX))
    if index["format"] != FORMAT:
        raise ValueError("it is of another format")
    if index["format_version"] > FORMAT_VERSION:
        raise StoreError(
            f"{path} comes from a newer release: its format is {index['format_version']}, and this "
            f"release reads up to {FORMAT_VERSION}. Upgrade surrogate-lab."
        )
    return index


def _decoded(root: Any, archive: zipfile.ZipFile, path: Path, trusted: Sequence[str]) -> Any:
    unread = set(archive.namelist())

    def member(name: str) -> bytes:
        unread.remove(name)  # once each, or a small file could fill the memory
        return archive.read(name)

    def decoded(value: Any) -> Any:
        match value:
            case list():
                return tuple(map(decoded, value))
            case {"array": name}:
                return _array(member(name))
            case {"mapping": items}:
                return {key: decoded(item) for key, item in items.items()}
            case {"space": description}:
                return rebuild_space(description)
            case {"class": name, "fields": fields}:
                every = fields | value.get("later", {})
                return _class(name)(**{key: decoded(item) for key, item in every.items()})
            case {"regressor": name}:
                return load_regressor(member(name), path, trusted, MAX_UNPACKED_BYTES)
        return value

    return decoded(root)


def _array(content: bytes) -> Any:
    buffer = io.BytesIO(content)
    np.lib.format.read_magic(buffer)
    shape, _, dtype = np.lib.format.read_array_header_1_0(buffer)
    if (
        dtype.kind not in "biuf"
        or math.prod(shape) * dtype.itemsize != len(content) - buffer.tell()
    ):
        raise ValueError("an array does not match its header")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _try_out(state: State) -> None:
    """Parts that do not fit each other should fail here, and not in the first prediction."""
    for response in state.responses.values():
        response.spread(to_features(state.space, state.codes[:1]))
