"""Inputs' conditions as C statements, with one operation in each."""

from typing import Any

from surrogate.emulator.export.c_syntax import Definitions, double
from surrogate.emulator.export.conditions import Node

# Any other operation is the function of that name.
_OPERATIONS = {
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1}",
    "floor_divide": "{1} == 0 ? {0} / {1} : rint(({0} - modulo({0}, {1})) / {1})",
    "mod": "modulo({0}, {1})",
    "power": "pow({0}, {1})",
    "negative": "-{0}",
    "positive": "{0}",
    "abs": "fabs({0})",
    "minimum": "{0} != {0} || {0} < {1} ? {0} : {1}",
    "maximum": "{0} != {0} || {0} > {1} ? {0} : {1}",
    "logical_not": "{0} == 0",
    "logical_and": "{0} != 0 && {1} != 0",
    "logical_or": "{0} != 0 || {1} != 0",
    "equal": "{0} == {1}",
    "less": "{0} < {1}",
    "less_equal": "{0} <= {1}",
    "greater": "{0} > {1}",
    "greater_equal": "{0} >= {1}",
    "where": "{0} != 0 ? {1} : {2}",
}


class Conditions:
    """`resting` has, for each conditional input, the variable that says if it is active, and its
    code where it is not. `kinds` are the operations that the `statements` use.
    """

    def __init__(self, inputs: list[dict[str, Any]], definitions: Definitions) -> None:
        self._inputs = inputs
        self._definitions = definitions
        self._variables: dict[str, str] = {}
        self.kinds: set[str] = set()
        self.resting = {
            j: (self._variable(item["when"]), double(item["resting"]))
            for j, item in enumerate(inputs)
            if "when" in item
        }

    @property
    def statements(self) -> list[str]:
        return [f"const double {name} = {value};" for value, name in self._variables.items()]

    def _variable(self, node: Node) -> str:
        kind, *parts = node
        self.kinds.add(kind)
        if kind == "input":  # an idle switch may be anything, and must not index a table
            j = parts[0]
            spare = double(self._inputs[j].get("resting", 0))
            value = f"is_valid({j}, codes[{j}]) ? codes[{j}] : {spare}"
        elif kind == "lookup":
            table = self._definitions.doubles(list(map(float, parts[1])))
            value = f"{table}[(size_t){self._variable(['input', parts[0]])}]"
        elif kind == "value":
            value = double(parts[0])
        else:
            arguments = list(map(self._variable, parts))
            call = f"{kind}({', '.join(arguments)})"
            value = _OPERATIONS[kind].format(*arguments) if kind in _OPERATIONS else call
        return self._variables.setdefault(value, f"v{len(self._variables)}")
