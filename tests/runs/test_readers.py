"""A program's last result is read as it was printed, or not at all."""

import json
import math
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import surrogate as sg
from surrogate.runs import log_matches
from surrogate.runs.readers import Reader

JSON = {"json": "y"}
CSV = {"csv": "y"}
STEPS = "t,y\n0.1,10\n0.2,25\n0.3,30\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")

    def value_in(content, output):
        """None where the run would fail."""
        content = content if isinstance(content, bytes) else content.encode()
        (folder / "_stdout.txt").write_bytes(content)
        try:
            with warnings.catch_warnings(action="ignore", category=sg.SurrogateWarning):
                value = Reader.of("y", output).read(folder)
        except sg.SimulatorError:
            return None
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return value_in


@pytest.mark.parametrize(
    ("text", "output", "expected"),
    [
        *((f"y = 1\ny = {end}\n", r"y = ([\d.]+)", None) for end in ("-nan", "Inf", "****", "")),
        ("y = 1\ny = 1.#INF\n", r"y = ([\d.]+)", None),
        ("y = 1\ny = -3\n", r"y = ([\d.]+)", None),
        ("y = 1.5\ny = 1e-05\n", r"y = (\d+\.\d+)", None),
        ("y = 1\ny = 1.5e-3\n", r"y = ([\d.]+)", 0.0015),
        ("y = 1\ny = 1.5e-", r"y = ([\d.]+)", None),
        ("y = 1\ny =", r"y = (\S+)", None),
        ("y = 1 m\ny = 2", r"y = (\S+) m", None),
        ("y = 1.50E+03\ny = 2.5", r"y = (\S+)", None),
        ("y = 1.25\ny = 2.5", r"y = (\S+)", 2.5),
        ("y = nan\ny = 2\ny = info below\n", r"y = (\d+)", 2),
        ("y = 1\ny = nan\ny = 3\n", {"regex": r"y = (\d+)", "pick": "all"}, None),
        ("y = 1\ny = nan\n", {"regex": r"y = (\d+)", "pick": 0}, 1),
        ("gain -3.5e-1 dB\n", r"([\d.]+) dB", -0.35),
        ("1.5\n2.5\n", {"regex": r"\d+", "pick": "all"}, [1.5, 2.5]),
        ("1.5\nnan\n", r"^[\d.]+$", None),
        ("case-7 took 3.\n", {"regex": r"\d+", "pick": "all"}, [7, 3]),
        ("Result:\n  4\nDone\n", r"Result:\s*(\d+)", 4),
        ("y = 3.00\ny =-14.0\n", r"y = (\S+)", -14),
        ("y = 3.00\ny =   4\n", r"y = (\S+)", 4),
        ("y  3.00\ny-14.0\ny-2\n", {"regex": r"y\s+(\S+)", "pick": 1}, -14),
        *(
            (f"y = 3\n{end}\n", r"y = ([\d.]+)", None)
            for end in ("y =****", "y =-1", " y=4", "y =")
        ),
        ("y = 3 m\ny =**** m\n", r"y = (\S+) m", None),
        ("y=9\ny = 3\ny = 4\nset y=9\n", {"regex": r"y = (\S+)", "pick": "all"}, [3, 4]),
        *(
            ("y = 3\n\x1b[1my\x1b[0m = \x1b[1;32m4.5\x1b[0m\n", pattern, 4.5)
            for pattern in (r"y = (\S+)", r"y = ([\d.]+)", r"y.*?([\d.]+)", r"32m([\d.]+)")
        ),
        ("y = 3\ny = \n12 iterations\n", r"y\s*=\s*(\S+)", None),
        ("y = \n12 iterations\ny = 3\n", {"regex": r"y\s*=\s*(\S+)", "pick": 0}, None),
        ("y = \n12 iterations\ny = 3\n", r"y\s*=\s*(\S+)", 3),
        ("y = auto\ny =\n 3 Pa\ny =\n\n 4 Pa\n", r"y\s*=\s*(\S+)", 4),
        *(
            (f"y = {number} Pa\n", pattern, None)
            for number in ("1,234.5", "1,234,567.5", "12,5", "1.234,5", "1,5e-3", "0.15-103")
            for pattern in (r"y = ([\d.]+)", r"y = ([\d.]+).*Pa")
        ),
        ("y = 12,5 Pa\n", r"([\d.]+) Pa", None),
        ("y = 1,234.5\n", r"y = (\S+)", 1234.5),
        ("y = 1'234.5\n", r"y = ([\d.]+)", 1234.5),
        ("y = 12.25\n", r"y = (\d+\.\d)", 12.25),
        ("y = 12,5\n", r"y = (\d+),", 12),
        ("y = 12,5,7\n", {"regex": r"\d+", "pick": "all"}, [12, 5, 7]),
        ("y = [12,5]\n", {"regex": r"\d+", "pick": "all"}, [12, 5]),
        ("y = 1.5,2.5\n", r"y = ([\d.]+)", 1.5),
        ("y = 1.5,z = 2\n", r"y = ([\d.]+)", 1.5),
        ("y = 1.5-103.2\n", {"regex": r"-?[\d.]+", "pick": "all"}, [1.5, -103.2]),
        ("y = 1234567\n", r"y = (\d{3})", 123),
        *(
            (f"y = {number}\n", pattern, float(number))
            for number in ("-4.5", "124.5", "-1.5e-13")
            for pattern in (r"y.*?([\d.]+)", r"y.*([\d.]+)", r"y\D*(\d+)", r"y[^\d]+([\d.]+)")
        ),
        ("y = \u22124.5\n", r"y.*?([\d.]+)", -4.5),
        ("y = -4.5\n", r"y = -([\d.]+)", 4.5),
        *((f'{{"y": 1}}\n{{"y": {end}', JSON, None) for end in ("-nan}", "***}\n", "2.", "")),
        ('{"y": 1}\n{', JSON, None),
        ("{\"y\": 1}\n{'y': 2}\n", JSON, None),
        ('log\n{\n "all": [\n  {"y": 1},\n  {"y": 2}\n ],\n "y"', JSON, None),
        ('{\n "z": ***,\n "all": [\n  {"y": 1}\n ]\n}\n', JSON, None),
        ('[\n{"y": 1},\n{"y": 2},\n{"y', JSON, None),
        ("[1, 2]\n[3, 4", {"json": "0"}, None),
        ('{"y": 2, "z": -nan(ind), "note": "inf"}\n', JSON, 2),
        ('{"y": ***}\n{"y": 2}{"y": 3}\n[12:00] done\n{worker 1} done\n[1] 5\n', JSON, 3),
        ('{"step": 1, "y": 2.\n{\n "y": 4\n} ok\n', JSON, 4),
        *((STEPS + end, CSV, 30) for end in ("mean,20\n", "Total:,65\nmax,30", "3 rows in all\n")),
        *((STEPS + end, CSV, None) for end in ("0.4", "0.4,", "0.4e", "0.4,nan\n", "best,4\n")),
        (STEPS + ",65\n", CSV, None),
        (STEPS + "mean,20\n", CSV | {"pick": "all"}, [10, 25, 30]),
        ("t,y,z\n1,10,5\n2,20,6\n3,3", CSV, None),
        ("t,y\n1,10.500\n2,20.2", CSV, None),
        ("part,y\nwing,1\ntail,2\ntotal,3\n", CSV, None),
        ("part,y\nwing,1\ntail,2", CSV, 2),
        (",y\n0,10\n1,30\nmean,20\n", CSV, 30),
        ("z,y\n1,10\nnan,30\n", CSV, 30),
        ("t;y\n0,5;1,5\n1;2", CSV, 2),
    ],
)
def test_the_last_result_is_right_or_missing(read, text, output, expected):
    assert read(text, output) == expected


@pytest.mark.parametrize(
    ("output", "form"),
    [(r"y = (\S+) m", "y = {} m\n"), (JSON, '{{\n "y": {}\n}}\n'), (CSV, "1,{},7\n")],
)
def test_a_log_cut_anywhere_in_its_last_number_gives_no_value(read, output, form):
    earlier = "t,y,z\n" + form.format(1.5) * 2
    last = form.format(-1234.5)
    start = last.index("-")
    cuts = [read(earlier + last[:end], output) for end in range(start, start + 7)]
    assert cuts == [None] * 7
    assert read(earlier + last, output) == -1234.5


def test_windows_find_what_the_whole_text_holds(read, monkeypatch):
    monkeypatch.setattr(log_matches, "_WINDOW_CHARACTERS", 97)
    monkeypatch.setattr(log_matches, "_OVERLAP_CHARACTERS", 40)
    values = np.random.default_rng(0).normal(size=300).tolist()
    text = "".join(f"{'.' * (i % 50)}\r\nstep\r\n{value}\r\n" for i, value in enumerate(values))
    assert read(text.encode("utf-16"), {"regex": r"^step\n(\S+)$", "pick": "all"}) == values


@pytest.mark.parametrize(
    ("output", "end"), [(r"y = (\S+)", "y = 42"), (JSON, json.dumps({"y": 42})), (CSV, "2,42,a")]
)
def test_a_long_log_is_not_held_in_memory(tmp_path, monkeypatch, output, end):
    monkeypatch.setattr(log_matches, "_WINDOW_CHARACTERS", 1 << 20)
    monkeypatch.setattr(log_matches, "_OVERLAP_CHARACTERS", 1 << 10)
    monkeypatch.setattr("surrogate.tables.reading.MAX_FILE_BYTES", 4 << 20)
    (tmp_path / "_stdout.txt").write_text("t,y,note\n" + f"1,5,{'a' * 3995}\n" * 15_000 + end)
    tracemalloc.start()
    try:
        assert Reader.of("y", output).read(tmp_path) == 42
        assert tracemalloc.get_traced_memory()[1] < 30e6  # half of the log
    finally:
        tracemalloc.stop()


PIECES = [
    *'{}[]",:;= \t\n\r.-+eE#*y1\0\xff',
    *('{"y": ', "y = ", "t,y\n", "1,2\n", "nan", "1e999", "9" * 5000, "[" * 2000, "total", "PK"),
]


@given(
    st.lists(st.sampled_from(PIECES), max_size=25).map("".join),
    st.sampled_from(["utf-8", "utf-16", "latin-1"]),
)
def test_any_text_gives_a_value_or_one_of_our_errors(read, text, encoding):
    for kind in (JSON, {"json": "0.y"}, CSV, {"regex": r"y = (\S+)"}, {"regex": r"[\d.]*"}):
        for pick in (-1, 0, "all"):
            value = read(text.encode(encoding), kind | {"pick": pick})
            assert value is None or isinstance(value, float | int | list | dict)
