import sys
from pathlib import Path

import numpy as np
import pytest

import surrogate as sg
from tests.helpers import is_gone, wait_for

X = sg.Space(sg.Real("x", 0, 10))


def python(code, *arguments, outputs=None, **options):
    return sg.Command(
        [sys.executable, "-c", code, *arguments],
        outputs=outputs or {"y": r"y\s*=\s*(\S+)"},
        **options,
    )


def test_each_run_has_its_own_folder_even_with_a_space_in_the_path(tmp_path):
    (home := tmp_path / "my study").mkdir()
    (home / "deck.in").write_text("{{x}}")
    (home / "solve it").write_text(
        f"#!{sys.executable}\nimport time\nopen('out.txt',"
        " 'w').write(open('deck').read())\ntime.sleep(0.1)"
    )
    (home / "solve it").chmod(0o755)
    command = sg.Command(
        [home / "solve it"],
        {"deck": home / "deck.in"},
        {"y": {"regex": ".+", "file": "out.txt"}},
        keep=True,
    )
    runs = sg.Study(command, X, path=home / "s.db", workers=2).explore(6)
    assert runs.y.equals(runs.x)
    assert [
        float((home / f"s.db.runs/run-{i}/out.txt").read_text()) for i in range(6)
    ] == runs.x.tolist()


def test_a_label_stays_one_argument_and_no_shell_reads_it(tmp_path):
    label = f"two words; touch {tmp_path}/x $(id) {{{{label}}}} '\""
    command = python(
        f"import sys; print('y =', int(sys.argv[1:] == {[label]!r}))".replace("{{", '{{"{{"}}'),
        "{{label}}",
    )
    assert (
        sg.Study(command, sg.Space(sg.Choice("label", [label])), path=tmp_path / "s.db")
        .explore(1)
        .y.item()
        == 1
    )
    assert {path.name for path in tmp_path.iterdir()} <= {"s.db", "s.db.lock"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_template_is_filled_and_otherwise_left_byte_for_byte(tmp_path, encoding):
    (tmp_path / "deck").write_bytes(
        "* é\r\n{{ T (°C) :.2e}} {{{n:03d}}} {{a:b}}\r\n".encode(encoding)
    )
    expected = "* é\r\n1.25e+03 {007} 0.1\r\n".encode(encoding)
    command = python(
        f"import sys; print('y =', int(sys.stdin.buffer.read().hex() == '{expected.hex()}'))",
        templates=[tmp_path / "deck"],
        stdin="deck",
    )
    assert command(**{"T (°C)": 1250.0, "n": 7, "a:b": 0.1}) == {"y": 1}


def test_outputs_come_from_text_json_and_tables(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "table.csv").write_text("t;v\n0;1,5\n1;2,5\n")
    code = """import os
print('step 1.0D+00\\nstep 2.5D+00\\n{"a": {"b": [4, 5]} }\\ndone', os.environ['N'])"""
    outputs = {
        "last": r"step (\S+)",
        "first": {"regex": r"step (\S+)", "pick": 0},
        "steps": {"regex": r"step (\S+)", "pick": "all"},
        "item": {"json": "a.b.1"},
        "list": {"json": "a.b"},
        "variable": r"done (\d+)",
        "cell": {"csv": "v", "file": "data/table.csv"},
        "column": {"csv": "v", "file": "data/table.csv", "pick": "all"},
    }
    found = python(code, outputs=outputs, files=[tmp_path / "data"], env={"N": "{{n}}"})(n=6)
    assert {name: np.asarray(value).tolist() for name, value in found.items()} == {
        "last": 2.5,
        "first": 1,
        "steps": [1, 2.5],
        "item": 5,
        "list": [4, 5],
        "variable": 6,
        "cell": 2.5,
        "column": [1.5, 2.5],
    }


def test_a_seed_placeholder_makes_it_stochastic():
    runs = sg.Study(python("print('y =', {{seed}} + 0 * {{x}})"), X).run({"x": 1}, replicates=2)
    assert runs.y.tolist() == runs.run_seed.tolist()


@pytest.mark.parametrize(
    ("code", "reasons"),
    [
        (
            (
                "import sys; print('y = 1'); print('x' * 9999, 'mesh is bad', file=sys.stderr);"
                " sys.exit(3)"
            ),
            ["exit code 3", "mesh is bad"],
        ),
        ("print('no convergence')", ["output 'y' cannot be read", "no convergence"]),
        ("print('y = NaN')", ["is NaN"]),
        ("print('y = 1,234')", ["not plainly one number"]),
    ],
)
def test_a_failed_run_keeps_its_folder_and_says_where(tmp_path, code, reasons):
    with pytest.warns(sg.FailedRunsWarning):
        error = (
            sg.Study(python(code, "{{x}}"), X, path=tmp_path / "s.db").explore(1).run_error.item()
        )
    assert all(reason in error for reason in reasons) and len(error) < 2000
    assert (Path(error.rpartition("Its files are in ")[2]) / "_stderr.txt").is_file()


def test_a_timeout_ends_the_programs_children_and_the_study_goes_on(tmp_path):
    code = """
import subprocess, sys
if {{x}} < 1:
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    print(child.pid, flush=True)
    child.wait()
print("y = 1")
"""
    with pytest.warns(sg.FailedRunsWarning):
        runs = sg.Study(python(code), X, path=tmp_path / "s.db", timeout=1).run({"x": [0, 2]})
    assert runs.run_status.tolist() == ["timeout", "ok"] and runs.run_error[0].endswith("run-0")
    wait_for(lambda: is_gone(int((tmp_path / "s.db.runs/run-0/_stdout.txt").read_text())), 10)


def test_a_placeholder_that_matches_no_input_is_refused_before_any_run(tmp_path):
    (tmp_path / "deck").write_text("title\nr = {{xx}}\n")
    with pytest.raises(
        sg.InputError, match=r"deck, line 2: \{\{xx\}\} matches no input. Did you mean 'x'"
    ):
        sg.Study(python("", templates=[tmp_path / "deck"]), X)
    with pytest.raises(sg.InputError, match="format 'd' does not suit 'x'"):
        sg.Study(python("{{x:d}}"), X)
    with pytest.warns(sg.SurrogateWarning, match="uses the input 'x'"):
        sg.Study(python(""), X)


def test_a_missing_program_is_named_before_any_run():
    study = sg.Study(sg.Command(["no-such-solver", "{{x}}"], outputs={"y": ".+"}), X)
    with pytest.raises(sg.SimulatorError, match="'no-such-solver' was not found"):
        study.explore(3)
    assert study.runs.empty


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sg.Command("solver deck", outputs={"y": ".+"}), "as a list"),
        (lambda: sg.Command(["solver"]), "needs outputs"),
        (lambda: python("", outputs={"y": "("}), "faulty regular expression"),
        (lambda: python("", outputs={"y": "(a)(b)"}), "just the number"),
        (lambda: python("", outputs={"y": {"jsno": "a"}}), "Did you mean 'json'"),
        (lambda: python("", templates={"deck": "missing.in"}), "Cannot read missing.in"),
        (lambda: python("", files={"../up": __file__}), "inside the run's folder"),
    ],
)
def test_a_mistaken_command_names_its_fault(make, cause):
    with pytest.raises(sg.InputError, match=cause):
        make()
