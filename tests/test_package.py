import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

import surrogate as sg
import surrogate_optimizers

ROOT = Path(__file__).parent.parent
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


@pytest.mark.parametrize("package", [sg, surrogate_optimizers])
def test_every_export_exists(package):
    assert all(getattr(package, name).__name__.endswith(name) for name in package.__all__)


def test_the_floor_named_report_does_not_hide_the_function():
    assert (
        run_python("import surrogate as sg; sg.plot; print(callable(sg.report))").stdout == "True\n"
    )


def test_errors_and_warnings_form_two_families():
    for name in sg.__all__:
        if name.endswith(("Error", "Warning")):
            assert issubclass(getattr(sg, name), (sg.SurrogateError, sg.SurrogateWarning))


def test_the_wheel_lists_every_package():
    layout = PYPROJECT["tool"]["setuptools"]
    found = {
        ".".join([package, *path.parent.relative_to(ROOT / folder).parts])
        for package, folder in layout["package-dir"].items()
        for path in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(layout["packages"])


def imported_libraries(folders):
    """The distributions that provide what the folders' files import, anywhere in them."""
    modules = set()
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules.update(alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.split(".")[0])
    modules -= {*sys.stdlib_module_names, *PYPROJECT["tool"]["setuptools"]["package-dir"]}
    providers = packages_distributions()
    return {library_name(providers.get(module, [module])[0]) for module in modules}


def library_name(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_the_product_imports_exactly_the_libraries_that_it_declares():
    extras = PYPROJECT["project"]["optional-dependencies"]
    declared = [*PYPROJECT["project"]["dependencies"], *extras["torch"], *extras["cluster"]]
    folders = PYPROJECT["tool"]["setuptools"]["package-dir"].values()
    assert imported_libraries(folders) == set(map(library_name, declared))


def test_every_library_but_torch_is_pinned_at_its_floor():
    pins = run_python(f"import runpy; runpy.run_path({str(ROOT / 'scripts/floors.py')!r})").stdout
    floors = {pin.replace("==", ">=") for pin in pins.split()}
    assert set(PYPROJECT["project"]["dependencies"]) < floors
    assert "torch" not in map(library_name, floors)


def test_the_command_and_the_workers_load_no_heavy_library():
    code = (
        "import sys, surrogate.cli.main, surrogate.runs.isolation, surrogate.runs.simulator;"
        " print(*sys.modules)"
    )
    assert not {"pandas", "scipy", "numba", "torch"} & set(run_python(code).stdout.split())


def test_the_main_job_runs_without_torch_and_is_silent_in_a_pipe():
    done = run_python("""
import sys
class NoTorch:
    def find_spec(self, name, *rest):
        if name in ("torch", "gpytorch"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, NoTorch())
import surrogate as sg
study = sg.Study(lambda a, b: (a - 0.3) ** 2 + b, sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1)))
study.optimize("y", budget=15)
sg.sobol(study.fit()).to_frame()
for model in ("neural", "mlp", "variational"):
    try:
        study.fit(model)
    except sg.MissingExtraError as error:
        print(error)
""")
    assert (
        done.stdout.count('pip install "surrogate-lab[torch]"')
        == len(done.stdout.splitlines())
        == 3
    )
    assert done.stderr == ""
