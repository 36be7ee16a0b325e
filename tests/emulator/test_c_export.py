"""The C export, compiled with every warning as an error."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

import surrogate as sg
from scripts.examples import ROOT, printed
from surrogate.emulator.emulator import state_of
from surrogate.emulator.export.c_syntax import identifier
from surrogate.emulator.response import Component
from surrogate.models.kernel import Kernel
from surrogate.space.space import idle
from tests.emulator.exported import (
    HOSTILE,
    STORED,
    STRICT,
    assert_predicts,
    every_case,
    fitted,
    hostile,
    in_c,
    inside,
    needs_cc,
    predicted,
    run,
    some_codes,
)

pytestmark = pytest.mark.xdist_group("exports")


@needs_cc
@every_case
def test_it_predicts_as_the_emulator_does(case, tmp_path):
    emulator = fitted(case)
    codes = some_codes(emulator.space)
    codes[:5, 0] *= 1.3
    values, flags = in_c(emulator, codes, tmp_path)
    assert_predicts(emulator, codes, values)
    np.testing.assert_array_equal(flags, inside(emulator, codes))


@needs_cc
def test_kernels_are_exact_to_rounding_at_every_length_and_far_outside(tmp_path):
    """Each length takes another series or shortcut, and 300 runs fill more than one chunk."""
    state = state_of(fitted("sparse"))
    response = state.responses["y"]
    rng = np.random.default_rng(0)
    arrays = {"centres": rng.random((300, 2)), "weights": rng.normal(size=300)}
    process = replace(response.components[0].model, **arrays, cholesky=np.eye(300))
    responses = {}
    for matern in (False, True):
        for length in (1e-3, 0.02, 0.3, 1, 1.5, 2.5, 5, 15, 100):
            kernel = Kernel(matern, *np.array([[length] * 2, [1, 0.01], [0, 1.5], [0.5, 0]]))
            component = Component(replace(process, kernel=kernel), 1)
            responses[f"{matern} {length}"] = replace(response, components=(component,))
    emulator = sg.Emulator(replace(state, responses=responses))
    codes = np.vstack([rng.random((40, 2)), arrays["centres"][:5], rng.normal(0, 300, (5, 2))])
    values, _ = in_c(emulator, codes, tmp_path)
    np.testing.assert_allclose(values, predicted(emulator, codes), rtol=0, atol=1e-11)


@needs_cc
def test_an_idle_input_is_ignored_and_a_bad_active_one_gives_nan(tmp_path):
    emulator = fitted("chaos")
    codes = some_codes(emulator.space)
    given = np.where(idle(emulator.space, codes), np.nan, codes)
    assert np.isnan(given[8:]).any()
    bad = [(0, 0), (0, -1), (1, np.nan), (3, 3), (4, -1), (4, 0.5), (4, 1e300), (6, np.inf)]
    for row, (j, code) in enumerate(bad):
        given[row, j] = code
    values, flags = in_c(emulator, given, tmp_path)
    assert np.isnan(values[:8]).all()
    assert flags.tolist() == [0] * 8 + [1] * 32
    assert_predicts(emulator, codes[8:], values[8:])


@needs_cc
def test_a_label_that_was_never_run_is_outside(tmp_path):
    space = sg.Space(sg.Choice("k", ["p", "q", "r"]), sg.Real("a", 0, 10))
    table = sg.design(sg.Space(sg.Choice("k", ["p", "r"]), sg.Real("a", 0, 1)), 40)
    emulator = sg.fit(table.assign(y=table.a), "y", space=space, model="chaos")
    codes = np.array([[0, 0.5], [1, 0.5], [2, 0.5], [2, 5]])
    assert in_c(emulator, codes, tmp_path)[1].tolist() == [1, 0, 1, 0]


@needs_cc
def test_it_needs_only_libm_and_has_nothing_writable(tmp_path):
    fitted("inputs").export(tmp_path / "beam.c")
    run("cc", "-fno-pie", "-fno-stack-protector", "-c", "beam.c", folder=tmp_path)
    listed = run("nm", "beam.o", folder=tmp_path).decode().splitlines()
    kinds = {line.split()[-1]: line.split()[-2] for line in listed}
    needed = {name for name, kind in kinds.items() if kind == "U"}
    assert needed <= {"asinh", "exp", "expm1", "floor", "log", "rint", "sqrt", "tanh", "memset"}
    assert set(kinds.values()) <= set("UTtRr")
    public = {name for name, kind in kinds.items() if kind in "TR"}
    assert public == {"beam_predict", "beam_inside", "beam_inputs", "beam_outputs"}


@needs_cc
@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_two_models_link_into_one_program_in_cpp_and_names_stay_text(tmp_path):
    stem = '3 "größe"??=\n*'
    hostile().export(tmp_path / f"{stem}.c")
    (tmp_path / f"{stem}.h").rename(tmp_path / "odd.h")
    fitted("arrays").export(tmp_path / "beam.c")
    odd = identifier(stem)
    (tmp_path / "main.cpp").write_text(f"""
        #include <cstdio>
        #include "beam.h"
        #include "odd.h"
        int main() {{
            const double point[] = {{0.5, 0, 0.5}};
            double first[beam_value_count], second[{odd}_value_count];
            beam_predict(point, first);
            {odd}_predict(point, second);
            const beam_output &curve = beam_outputs[3];
            std::printf("%.17g %.17g %.17g|", first[curve.offset + 50], curve.axis[50], second[1]);
            std::printf("%s|%s|", {odd}_inputs[0].name, {odd}_inputs[0].unit);
            std::printf("%s|%s", {odd}_inputs[1].labels[2], {odd}_outputs[0].name);
            std::printf("|%s", {odd}_outputs[1].name);
        }}""")
    run("cc", "-std=c99", *STRICT, "-c", f"{stem}.c", "-o", "odd.o", folder=tmp_path)
    run("c++", "-std=c++11", *STRICT, "main.cpp", "odd.o", "-x", "c++", "beam.c", folder=tmp_path)
    numbers, *texts = run("./a.out", folder=tmp_path).decode().split("|")
    assert texts == HOSTILE
    curve = fitted("arrays")(a=0.5, b=0)["stretched"]
    expected = [np.asarray(curve)[50], fitted("arrays").axis("stretched")[50], 0.25]
    assert list(map(float, numbers.split())) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("stem", "prefix"),
    [
        ("Beam_2", "Beam_2"),
        ("my-beam v1.2", "my_beam_v1_2"),
        ("2d", "emulator_2d"),
        ("__x", "x"),
        ("?", "emulator"),
        ("梁", "u6881"),
    ],
)
def test_any_stem_gives_a_prefix(stem, prefix):
    assert identifier(stem) == prefix


def test_only_an_earlier_exports_header_is_replaced(tmp_path):
    for case in ("constant", "sparse"):
        fitted(case).export(tmp_path / "beam.c")
    (tmp_path / "own.h").write_text("int mine;")
    with pytest.raises(sg.InputError, match=r"own\.h is not the header of an earlier export"):
        fitted("constant").export(tmp_path / "own.c")
    with pytest.raises(sg.InputError, match="not a sum of products"):
        sg.load(STORED / "format-1/mlp.emulator").export(tmp_path / "mlp.c")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["beam.c", "beam.h", "own.h"]
    assert (tmp_path / "own.h").read_text() == "int mine;"


@pytest.mark.parametrize("name", ["beam.c", "beam.py", pytest.param("beam.fmu", marks=needs_cc)])
def test_a_file_that_is_no_export_is_kept_beside_its_successor(tmp_path, name):
    (path := tmp_path / name).write_text("the simulator")
    with pytest.raises(sg.InputError, match="not a sum of products"):
        sg.load(STORED / "format-1/mlp.emulator").export(path)
    assert list(tmp_path.iterdir()) == [path]
    with pytest.warns(sg.SurrogateWarning, match=f"is now in {name}.replaced-1"):
        fitted("constant").export(path)
    fitted("constant").export(path)
    assert [copy.read_text() for copy in tmp_path.glob("*.replaced-*")] == ["the simulator"]


@needs_cc
def test_the_manuals_program_runs(tmp_path):
    printed(page := ROOT / "docs" / "export.md", tmp_path)
    (tmp_path / "main.c").write_text(re.findall(r"(?s)```c\n(.*?)```", page.read_text("utf-8"))[0])
    run("cc", "-std=c99", *STRICT, "main.c", "beam.c", "-lm", folder=tmp_path)
    sag = re.fullmatch(rb"sag = (.*), inside: 1\n", run("./a.out", folder=tmp_path))[1]
    assert float(sag) == pytest.approx(3 * 1.5**3, rel=1e-3)
