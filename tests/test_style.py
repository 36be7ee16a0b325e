"""The conventions of CONTRIBUTING.md that ruff does not know."""

import ast
from pathlib import Path

ROOT = Path(__file__).parent.parent
MODULES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
    for folder in ("surrogate", "optimizers", "simulators")
    for path in sorted((ROOT / folder).rglob("*.py"))
}


def places(is_wrong):
    return [
        f"{name}:{node.lineno}"
        for name, tree in MODULES.items()
        for node in ast.walk(tree)
        if is_wrong(node, name)
    ]


def underscored_names(tree):
    """Those that a module defines."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            names.add(getattr(node, "id", None) or getattr(node, "attr", ""))
    return {name for name in names if name.startswith("_") and not name.endswith("__")}


def test_no_module_uses_anothers_underscored_names():
    own = {name: underscored_names(tree) for name, tree in MODULES.items()}
    every = set().union(*own.values())

    def is_wrong(node, module):
        match node:
            case ast.Attribute(value=ast.Name(id="self")):
                return False
            case ast.Attribute(attr=name) | ast.alias(name=name):
                return name in every - own[module]
            case ast.Call(
                func=ast.Name(id="hasattr" | "getattr"), args=[_, ast.Constant(name), *_]
            ):
                return name in every - own[module]

    assert places(is_wrong) == []


def test_a_statement_makes_one_assignment():
    def is_wrong(node, _):
        match node:
            case ast.Assign(targets=[ast.Tuple()], value=ast.Tuple()):
                return True

    assert places(is_wrong) == []


def test_no_loop_stands_for_an_if():
    def is_wrong(node, _):
        return isinstance(node, ast.For) and isinstance(node.body[-1], ast.Raise)

    assert places(is_wrong) == []
