"""An emulator's state as JSON that refers to the other members of a zip, and back again."""

import io
import math
import zipfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from surrogate.arrays import Array
from surrogate.emulator.plugin_files import dump_plugin, entry_name, installed_class, load_plugin
from surrogate.emulator.regressor_files import dump_regressor, load_regressor
from surrogate.emulator.stored_names import STORED_CLASSES, stored_name
from surrogate.models.plugin import is_plugin
from surrogate.space.space import Space, describe_space, rebuild_space


class Encoder:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._entry_name = cache(entry_name)  # each look at the entry points takes milliseconds

    def add(self, name: str, content: bytes) -> str:
        # The default date of 1980 keeps the same emulator the same file.
        member = zipfile.ZipInfo(name)
        self._archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=1)
        return name

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, np.ndarray):
            return {"array": self._add_array(value)}
        if isinstance(value, tuple):
            return [self.encode(item) for item in value]
        if isinstance(value, dict):
            return {"mapping": {key: self.encode(item) for key, item in value.items()}}
        if isinstance(value, Space):
            return {"space": describe_space(value)}
        if name := stored_name(value):
            stored = STORED_CLASSES[name]
            encoded = {"class": name, "fields": self._fields(value, stored.fields)}
            return encoded | ({"later": self._fields(value, stored.later)} if stored.later else {})
        if is_plugin(value):
            kind: type = type(value)
            return {"plugin": self._entry_name(kind), "state": dump_plugin(value, self._add_array)}
        member = f"regressors/{len(self._archive.filelist)}.skops"
        return {"regressor": self.add(member, dump_regressor(value))}

    def _fields(self, value: Any, attributes: dict[str, str]) -> dict[str, Any]:
        return {key: self.encode(getattr(value, name)) for key, name in attributes.items()}

    def _add_array(self, array: Array) -> str:
        np.save(buffer := io.BytesIO(), array, allow_pickle=False)
        return self.add(f"arrays/{len(self._archive.filelist)}.npy", buffer.getvalue())


class Decoder:
    """Each member is taken out as it is read: if read twice, a small file could fill the memory."""

    def __init__(
        self, members: dict[str, bytes], path: Path, trusted: Sequence[str], most_bytes: int
    ) -> None:
        self._members = members
        self._path = path
        self._trusted = trusted
        self._most_bytes = most_bytes
        self._installed_class = cache(installed_class)

    def decode(self, value: Any) -> Any:
        match value:
            case list():
                return tuple(map(self.decode, value))
            case {"array": name}:
                return self._take_array(name)
            case {"mapping": items}:
                return {key: self.decode(item) for key, item in items.items()}
            case {"space": description}:
                return rebuild_space(description)
            case {"class": name, "fields": fields}:
                stored = STORED_CLASSES[name]
                attributes = stored.fields | stored.later
                every = fields | value.get("later", {})
                return stored.load()(**{attributes[key]: self.decode(every[key]) for key in every})
            case {"plugin": name, "state": state}:
                return load_plugin(self._installed_class(name, self._path), state, self._take_array)
            case {"regressor": name}:
                content = self._members.pop(name)
                return load_regressor(content, self._path, self._trusted, self._most_bytes)
        return value

    def _take_array(self, name: str) -> Any:
        content = self._members.pop(name)
        buffer = io.BytesIO(content)
        np.lib.format.read_magic(buffer)
        shape, _, dtype = np.lib.format.read_array_header_1_0(buffer)
        size = math.prod(shape) * dtype.itemsize
        if dtype.kind not in "biuf" or size != len(content) - buffer.tell():
            raise ValueError("an array does not match its header")
        return np.load(io.BytesIO(content), allow_pickle=False)
