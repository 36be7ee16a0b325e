"""An emulator's mean as C99 that allocates nothing and needs only libm, with its header."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from surrogate.emulator.export.c_conditions import Conditions
from surrogate.emulator.export.c_syntax import Definitions, braced, double, identifier, quoted
from surrogate.emulator.export.c_tables import GROUP, MATERN_REACH, Tables
from surrogate.emulator.export.portable import portable
from surrogate.emulator.export.standalone import restored
from surrogate.emulator.state import State
from surrogate.errors import InputError
from surrogate.models.factors import WARP_REACH
from surrogate.tables.files import replacing

_MARKER = "/* An emulator's mean, exported by surrogate-lab."


class Sources(NamedTuple):
    header: str
    code: str


def rendered(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("surrogate.emulator.export"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["quoted"] = quoted
    return environment.get_template(template).render(values)


def c_sources(state: State, prefix: str) -> Sources:
    model = restored(portable(state))
    inputs = [
        {"labels": (), **described, "when": item.when}
        for described, item in zip(model["inputs"], state.space, strict=True)
    ]
    outputs = _placed(model["outputs"])
    interface = {"marker": _MARKER, "prefix": prefix, "inputs": inputs, "outputs": outputs}
    data = Definitions()
    tables = Tables(model["blocks"], data)
    named = {
        "input_rows": [_input_row(item, data) for item in inputs],
        "output_rows": [_output_row(item, data) for item in outputs],
        "scalings": data.array("Scaling", map(tables.scaling, inputs)),
        "formulas": data.array("Formula", map(tables.formula, outputs)),
        "conditions": Conditions(model["inputs"], data),
    }
    sizes = {
        "GROUP": GROUP,
        "HIGHEST_DEGREE": tables.highest_degree,
        "MOST_COMPONENTS": tables.most_components,
    }
    constants = {"WARP_REACH": WARP_REACH, "MATERN_REACH": MATERN_REACH}
    code = rendered(
        "model.c.jinja", **interface, **named, definitions=data, sizes=sizes, constants=constants
    )
    return Sources(rendered("model.h.jinja", **interface), code)


def _placed(outputs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """With the place of each among the flattened values."""
    placed = []
    offset = 0
    for output in outputs:
        placed.append(output | {"offset": offset, "size": math.prod(output["shape"])})
        offset += placed[-1]["size"]
    return placed


def _input_row(item: dict[str, Any], data: Definitions) -> str:
    texts = (data.text(item["name"]), data.text(item["unit"]))
    labels = (len(item["labels"]), data.texts(item["labels"]))
    return braced(*texts, double(item["low"]), double(item["high"]), *labels)


def _output_row(item: dict[str, Any], data: Definitions) -> str:
    texts = (data.text(item["name"]), data.text(item["unit"]))
    return braced(*texts, item["offset"], item["size"], data.doubles(item["axis"]))


def write_c(state: State, path: Path) -> None:
    header = path.with_suffix(".h")
    # Nobody named this file, so it may be someone's own.
    with suppress(OSError), header.open("rb") as older:
        if older.read(len(_MARKER)) not in (_MARKER.encode(), b""):
            raise InputError(
                f"{header} is not the header of an earlier export, and would be lost. Move it, or"
                " export under another name."
            )
    sources = c_sources(state, identifier(path.stem))
    with replacing(header) as declarations, replacing(path) as code:
        declarations.write(sources.header.encode())
        code.write(sources.code.encode())
