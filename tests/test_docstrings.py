"""The manual's reference is built from the docstrings, so each must be whole and true."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

import surrogate as sg
import surrogate_optimizers
from tests.test_promises import RETURNED

EXPORTS = [
    getattr(package, name)
    for package in (sg, surrogate_optimizers, sg.plot)
    for name in package.__all__
]
ITEMS = [item for item in dict.fromkeys([*EXPORTS, *RETURNED]) if callable(item)]


def members(item):
    """An export and its public methods and properties, by name."""
    title = f"{item.__module__}.{item.__name__}"
    yield title, item
    if not inspect.isclass(item):
        return
    for name, member in vars(item).items():
        if name.startswith("_") and name != "__call__":
            continue
        if isinstance(member, classmethod | staticmethod):
            yield f"{title}.{name}", member.__func__
        elif inspect.isfunction(member) or isinstance(member, property | cached_property):
            yield f"{title}.{name}", member


PUBLIC = dict(pair for item in ITEMS for pair in members(item))


def docstring(item):
    """Its own: neither an inherited one, nor the signature that a dataclass makes up."""
    text = inspect.cleandoc(item.__doc__ or "")
    return "" if inspect.isclass(item) and text.startswith(f"{item.__name__}(") else text


def section(item, title):
    found = re.search(rf"(?m)^{title}:\n((?: .*\n|\n)+)", docstring(item) + "\n")
    return found[1] if found else ""


def entries(item, title):
    """The names in a section. A line that has no `name: explanation` comes back whole."""
    lines = re.findall(r"(?m)^ {4}(\S.*)", section(item, title))
    return [re.sub(r"^(\*{0,2}\w+): +\S.*", r"\1", line) for line in lines]


def arguments(item):
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception)):
        return []
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [
        stars.get(parameter.kind, "") + name
        for name, parameter in inspect.signature(item).parameters.items()
        if name not in ("self", "cls")
    ]


def test_every_public_name_has_a_docstring():
    assert [name for name, item in PUBLIC.items() if not docstring(item)] == []


def test_every_argument_has_an_entry_and_no_entry_is_stale():
    wrong = [
        f"{name}: takes {arguments(item)}, explains {entries(item, 'Args')}"
        for name, item in PUBLIC.items()
        if item not in RETURNED  # users never construct these
        and sorted(entries(item, "Args")) != sorted(arguments(item))
    ]
    assert not wrong, "\n".join(wrong)


def test_a_function_says_what_it_returns():
    wrong = [
        name
        for name, item in PUBLIC.items()
        if inspect.isfunction(item)
        and item.__annotations__["return"] not in (None, "None")
        and not section(item, "Returns").strip()
    ]
    assert not wrong, "\n".join(wrong)


@pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in docstring(PUBLIC[name])])
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        docstring(PUBLIC[name]), {"sg": sg}, name, None, 0
    )
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    assert runner.run(example, out=report.append).failed == 0, "".join(report)
