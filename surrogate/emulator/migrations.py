"""The numbered steps from each format of a saved emulator to the next."""

import io
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from surrogate.tables.files import replacing


@dataclass
class Contents:
    """A saved emulator in memory: the JSON of its state, and the other members of its zip."""

    emulator: Any
    members: dict[str, bytes]


def _add_layouts(contents: Contents) -> None:
    """Format 1 knew numbers, and series with no axis."""
    for response in contents.emulator["fields"]["responses"]["mapping"].values():
        fields = response["fields"]
        header = io.BytesIO(contents.members[fields["centre"]["array"]])
        np.lib.format.read_magic(header)
        shape = list(np.lib.format.read_array_header_1_0(header)[0]) if fields.pop("series") else []
        layout = {"class": "Layout", "fields": {"shape": shape, "axis": None, "curves": []}}
        fields |= {"layout": layout, "field_scores": None, "span": None}


# Step n changes the contents of format n into those of format n + 1. A released step never changes.
STEPS: dict[int, Callable[[Contents], None]] = {1: _add_layouts}


def current_format() -> int:
    return len(STEPS) + 1


def migrate(contents: Contents, stored_format: int) -> None:
    for number in range(stored_format, current_format()):
        STEPS[number](contents)


def keep_copy(path: Path, stored_format: int) -> None:
    """Copy a file that is about to be replaced, since older releases cannot open its successor."""
    name = f"{path.name}.format-{stored_format}"
    copies = (path.with_name(name if number == 1 else f"{name}.{number}") for number in count(1))
    copy = next(copy for copy in copies if not copy.exists())
    with replacing(copy) as target, path.open("rb") as source:
        shutil.copyfileobj(source, target)
    shutil.copymode(path, copy)
