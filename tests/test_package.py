import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import surrogate as sg
import surrogate_optimizers

ROOT = Path(__file__).parent.parent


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


def test_the_wheel_lists_every_floor():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    floors = {f"surrogate.{path.parent.name}" for path in ROOT.glob("surrogate/*/__init__.py")}
    assert floors <= set(listed)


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
