"""Python, C and JavaScript find the same inputs idle as the space does."""

import runpy

import numpy as np
import pytest

import surrogate as sg
from surrogate.emulator.emulator import state_of
from surrogate.emulator.export.portable import portable
from surrogate.space.encoding import encode
from surrogate.space.space import from_unit, idle, to_columns, to_frame
from tests.emulator.exported import in_c, in_node, needs_cc, needs_node
from tests.helpers import allowing

pytestmark = pytest.mark.xdist_group("exported conditions")

SWITCHES = [
    sg.Real("x", -2, 2),
    sg.Real("s", 0, 1, step=0.1),
    sg.Integer("n", -4, 4),
    sg.Choice("k", [8, 2, 4]),
    sg.Choice("word", ["a", "b", "c"]),
    sg.Choice("other", ["c", "a", 2]),
    sg.Choice("flag", [False, True]),
    sg.Real("inner", 0, 1, when="word != 'a'"),
]
CONDITIONS = [
    "-1 < x <= +s",
    "s <= 0.3 or s >= 0.7",
    "s + 0.1 - 0.3 == 0 or s in [0.6, 0.7]",
    "n % 3 == 1 or n % -3 == -1",
    "n // 2 == -1 or 1 // s == 9 or x // 0 > 0",
    "n ** 2 / k > 1 and not flag",
    "sqrt(x) > 0.5 or log(s) < -1",
    "min(sqrt(x), 1, s) < 0.4 or max(log(x), n) > 2",
    "abs(sin(x) * cos(n)) + tan(s) - tanh(x) > exp(-s)",
    "floor(x) == ceil(s) or log2(k) == 3 or log10(k) < 0.5",
    "word in ['a', 'c'] and other not in [2, 'c']",
    "word == other or other == k",
    "other == n + 1",
    "inner > 0.4",
    "not inner > 0.4",
    "flag == 1 and x < 1e999",
]
SPACE = sg.Space(*SWITCHES, *(sg.Real(f"c{j}", 0, 1, when=c) for j, c in enumerate(CONDITIONS)))
FAR = 50.0


@pytest.fixture(scope="module")
def trial():
    """An emulator, points with one conditional input far out, and whether that one is idle."""
    with allowing(sg.SurrogateWarning):
        table = to_frame(SPACE, from_unit(SPACE, np.random.default_rng(0).random((99, len(SPACE)))))
        emulator = sg.fit(table.assign(y=1.0), "y", space=SPACE)
    count = 100 * len(CONDITIONS)
    codes = from_unit(SPACE, np.random.default_rng(1).uniform(0.05, 0.95, (count, len(SPACE))))
    codes[:, 1] = np.rint(codes[:, 1] * 10) * 0.1  # a little off the steps
    far = (np.arange(count), len(SWITCHES) + np.arange(count) % len(CONDITIONS))
    codes[:, len(SWITCHES) :] = 0.5
    codes[far] = FAR
    given = to_frame(SPACE, codes).fillna(0.5)
    expected = idle(SPACE, encode(SPACE, given))[far]
    shares = expected.reshape(100, -1).mean(axis=0)
    assert shares.min() > 0 and shares.max() < 1
    return emulator, codes, expected


def test_python(trial, tmp_path):
    emulator, codes, expected = trial
    emulator.export(tmp_path / "model.py")
    inside = runpy.run_path(str(tmp_path / "model.py"))["inside"]
    np.testing.assert_array_equal(inside(**to_columns(SPACE, codes)), expected)


@needs_cc
def test_c(trial, tmp_path):
    emulator, codes, expected = trial
    np.testing.assert_array_equal(in_c(emulator, codes, tmp_path)[1], expected)


@needs_node
def test_javascript(trial):
    emulator, codes, expected = trial
    found = in_node(portable(state_of(emulator)), codes, "model.inside(codes)")
    np.testing.assert_array_equal(found, expected)
