"""The page's ES modules as an import map, so that one file holds them and no bundler is needed."""

import base64
import re
from importlib.resources import files

_IMPORT = re.compile(r'(from ")\.[./\w]*/(\w+\.js")')


def import_map() -> dict[str, dict[str, str]]:
    """Each module under its file's name. One that is a data address has no relative imports."""
    folder = files("surrogate.report") / "browser"
    modules = [
        *folder.iterdir(),
        folder / "vendor" / "d3.js",
        files("surrogate.emulator.export") / "evaluator.js",
    ]
    sources = {
        module.name: _IMPORT.sub(r"\1\2", module.read_text("utf-8"))
        for module in modules
        if module.name.endswith(".js")
    }
    licence = (folder / "vendor" / "LICENSE.txt").read_text("utf-8")
    sources["d3.js"] = f"/*\n{licence}*/\n{sources['d3.js']}"  # it must go with every copy
    return {"imports": {name: _address(sources[name]) for name in sorted(sources)}}


def _address(source: str) -> str:
    return "data:text/javascript;base64," + base64.b64encode(source.encode()).decode()
