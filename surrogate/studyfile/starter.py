"""Example studies, to copy and edit."""

import json
import sys
from importlib.resources import files
from pathlib import Path

from surrogate.errors import InputError
from surrogate.tables.files import replacing


def write_starter(folder: Path, kind: str) -> list[Path]:
    examples = files("surrogate.studyfile").joinpath("examples", kind).iterdir()
    texts = {
        folder / item.name.removesuffix(".txt"): item.read_text("utf-8")
        for item in examples
        if item.is_file()
    }
    if taken := [path for path in texts if path.exists()]:
        raise InputError(
            f"{taken[0]} exists already. Choose another folder; nothing has been written."
        )
    for path, text in texts.items():
        with replacing(path) as file:
            file.write(
                text.replace('"PYTHON"', json.dumps(sys.executable, ensure_ascii=False)).encode()
            )
    return sorted(texts)
