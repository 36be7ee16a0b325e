"""An FMU's variables, and its modelDescription.xml."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from xml.etree import ElementTree

import numpy as np

from surrogate.emulator.state import State
from surrogate.errors import listing, warn
from surrogate.space.inputs import Choice, Integer
from surrogate.space.space import resting_codes

_LARGEST_INTEGER = 2**31 - 1
# XML cannot hold these, or would turn them into spaces.
_UNWRITABLE = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_STRUCTURED = re.compile(r"[A-Za-z_][A-Za-z0-9_]*(\[\d+(,\d+)*\])?", re.ASCII)


@dataclass(frozen=True)
class Variable:
    name: str
    kind: str  # Real, Integer or Boolean
    description: str = ""
    unit: str = ""
    start: float | None = None  # only an input has one
    bounds: dict[str, str] = field(default_factory=dict)


def variables_of(state: State) -> list[Variable]:
    """In the order of their value references: the inputs, the outputs' values, and the flag."""
    variables = [*_inputs(state), *_outputs(state)]
    flag = Variable("inside", "Boolean", "Whether the inputs lie within the fitted ranges")
    taken: set[str] = set()
    named = []
    for variable in (*variables, flag):
        name = _writable(variable.name)
        while name in taken:
            name += "_"
        taken.add(name)
        named.append(replace(variable, name=name))
    pairs = zip((*variables, flag), named, strict=True)
    if changed := {new.name: old.name for old, new in pairs if new.name != old.name}:
        warn(
            "An FMU's names are distinct and hold no control characters, so"
            f" {listing(changed.values())} became {listing(changed)}."
        )
    return named


def _inputs(state: State) -> Iterator[Variable]:
    middle = resting_codes(state.space)
    starts = np.where(state.outside(middle[None])[0], state.codes[0], middle).tolist()
    for item, start, seen in zip(state.space, starts, state.codes.T, strict=True):
        unit = state.units.get(item.name, "")
        active = f". Ignored unless {item.when}" if item.when else ""
        if isinstance(item, Choice):
            labels = ", ".join(f"{k} is {label}" for k, label in enumerate(item.labels))
            bounds = {"min": "0", "max": str(item.levels - 1)}
            yield Variable(item.name, "Integer", labels + active, unit, start, bounds)
        else:
            whole = isinstance(item, Integer) and max(-item.low, item.high) <= _LARGEST_INTEGER
            text = f"Run from {seen.min():g} to {seen.max():g}{active}"
            yield Variable(item.name, "Integer" if whole else "Real", text, unit, start)


def _outputs(state: State) -> Iterator[Variable]:
    for name, response in state.responses.items():
        layout = response.layout
        for index in np.ndindex(layout.shape):
            suffix = f"[{','.join(str(k + 1) for k in index)}]" if index else ""
            text = "" if layout.axis is None else f"At {layout.axis[index]:.15g}"
            yield Variable(name + suffix, "Real", text, state.units.get(name, ""))


def _writable(text: str) -> str:
    return _UNWRITABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def model_description(
    variables: Sequence[Variable], prefix: str, guid: str, sources: Sequence[str]
) -> bytes:
    # Under this convention, tools show y[1], y[2]... as one array.
    structured = all(_STRUCTURED.fullmatch(variable.name) for variable in variables)
    root = ElementTree.Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=prefix,
        guid=guid,
        description="An emulator's mean. Its outputs are predictions.",
        generationTool="surrogate-lab",
        variableNamingConvention="structured" if structured else "flat",
    )
    add = ElementTree.SubElement
    simulation = add(
        root,
        "CoSimulation",
        modelIdentifier=prefix,
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
        canGetAndSetFMUstate="true",
        canSerializeFMUstate="true",
    )
    files = add(simulation, "SourceFiles")
    for name in sources:
        add(files, "File", name=name)
    if units := dict.fromkeys(_writable(v.unit) for v in variables if v.unit and v.kind == "Real"):
        add(root, "UnitDefinitions").extend(ElementTree.Element("Unit", name=u) for u in units)
    add(add(root, "LogCategories"), "Category", name="logStatusError")
    add(root, "ModelVariables").extend(map(_element, variables, range(len(variables))))
    structure = add(root, "ModelStructure")
    outputs = [str(k + 1) for k, variable in enumerate(variables) if variable.start is None]
    for section in ("Outputs", "InitialUnknowns"):
        add(structure, section).extend(ElementTree.Element("Unknown", index=k) for k in outputs)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))


def _element(variable: Variable, reference: int) -> ElementTree.Element:
    real = variable.kind == "Real"
    element = ElementTree.Element(
        "ScalarVariable",
        name=variable.name,
        valueReference=str(reference),
        causality="output" if variable.start is None else "input",
        variability="continuous" if real else "discrete",
    )
    typed = ElementTree.SubElement(element, variable.kind, variable.bounds)
    description = variable.description
    if variable.unit and real:
        typed.set("unit", _writable(variable.unit))
    elif variable.unit:  # in FMI 2.0 only a Real has one
        description += f". In {variable.unit}"
    if description:
        element.set("description", _writable(description))
    if variable.start is not None:
        typed.set("start", repr(variable.start if real else int(variable.start)))
    return element
