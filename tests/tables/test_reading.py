import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import surrogate as sg
from surrogate.tables import grid, reading
from surrogate.tables.numerals import parse_number

HEADER = ["a", "T (°C)", "kind", "y"]
ROWS = [
    [0.5, 20, "NA", 1250.5],
    [1.25, -30, "steel", 0.001],
    [2.0, 45, "é", -3.5],
    [3.75, 50, "NA", 4.0],
]
CLEAN = pd.DataFrame(ROWS, columns=HEADER)


def text(separator=",", number=str, header=HEADER, end="\n"):
    rows = [header, *([number(c) if isinstance(c, float) else str(c) for c in row] for row in ROWS)]
    return end.join(separator.join(row) for row in rows) + end


def comma(number):
    return str(number).replace(".", ",")


def read(tmp_path, content, **options):
    (path := tmp_path / "runs.txt").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    return sg.read_table(path, **options).reset_index(drop=True)


QUOTED = ["a", '"T (°C)"', "kind", "y"]
LINES = text().splitlines()
FORMS = {
    "plain": text(),
    "windows": text(end="\r\n"),
    "old mac": text(end="\r"),
    "tabs": text("\t"),
    "semicolons and decimal commas": text(";", comma),
    "tabs and decimal commas": text("\t", comma),
    "quoted decimal commas": text(",", lambda n: f'"{comma(n)}"'),
    "thousands": text(";", lambda n: f"{n:,}"),
    "continental thousands": text(";", lambda n: comma(f"{n:_}").replace("_", ".")),
    "spaces": text(" ", header=QUOTED),
    "aligned": text("    "),
    "padded": text(" , "),
    "fortran": text(" ", lambda n: f"{n:.6E}".replace("E", "D"), QUOTED),
    "unicode minus": text().replace("-", "\u2212"),
    "full-width digits": text().replace("0.5,", "０．５,"),
    "title": "Runs of the beam, spring 2026\n\n" + text(),
    "padded title": "Beam runs,,,\nMade on,3 May,,\n,,,\n" + text(),
    "separator line": "sep=;\n" + text(";"),
    "commented header": "# made by hand\n# " + text(),
    "comment inside": "\n".join([*LINES[:3], "# restarted here", *LINES[3:]]),
    "units": "\n".join([LINES[0], "m,°C,-,kg", *LINES[1:]]),
    "empty rows": text(end="\n\n") + ",,,\n,,,\n",
    "empty columns": text(end=",,\n"),
    "repeated header": "\n".join([*LINES[:3], LINES[0], *LINES[3:]]),
    "saved index": CLEAN.to_csv(),
    "index saved twice": CLEAN.rename_axis("Unnamed: 0").reset_index().to_csv(),
    "row names from R": "\n".join(
        [LINES[0], *(f'"{i}",{line}' for i, line in enumerate(LINES[1:], 1))]
    ),
    "footer": text() + "End of export\n",
    **{
        code: text().encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_an_awkward_file_gives_the_clean_table(tmp_path, form):
    pd.testing.assert_frame_equal(read(tmp_path, FORMS[form]), CLEAN, check_dtype=False)


def test_a_workbook_with_a_title_margins_and_notes_gives_the_clean_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet("runs")
    for row in (["Beam runs"], [], HEADER, *ROWS[:2], [], *ROWS[2:]):
        page.append([None, *row])
    page["H90"] = " "
    book.save(path := tmp_path / "runs.xlsx")
    pd.testing.assert_frame_equal(
        sg.read_table(path).reset_index(drop=True), CLEAN, check_dtype=False
    )
    book.copy_worksheet(page)
    book.save(path)
    with pytest.raises(sg.InputError, match="'runs', 'runs Copy'"):
        sg.read_table(path)
    assert len(sg.read_table(path, sheet="runs")) == 4


def test_a_stray_byte_does_not_spoil_the_rest_of_a_utf8_file(tmp_path):
    with pytest.warns(sg.SurrogateWarning, match="line 3"):
        frame = read(tmp_path, text().encode().replace(b"steel", b"st\xe9el"))
    assert list(frame) == HEADER and frame.kind[2] == "é"


def test_a_western_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(sg.SurrogateWarning, match="Windows-1252"):
        pd.testing.assert_frame_equal(
            read(tmp_path, text().encode("cp1252")), CLEAN, check_dtype=False
        )


@pytest.mark.parametrize(
    ("name", "page"), [("Масса", "cp1251"), ("質量", "cp932"), ("długość", "cp1250")]
)
def test_a_known_name_or_an_option_settles_a_code_page(tmp_path, name, page):
    content = f"a,{name}\n1,2\n3,4\n".encode(page)
    assert (
        list(read(tmp_path, content, expected=[name]))
        == list(read(tmp_path, content, encoding=page))
        == ["a", name]
    )


def test_a_file_with_no_header_gets_numbered_columns(tmp_path):
    assert read(tmp_path, "  1   0.5\n  2   0.25\n").to_dict("list") == {
        "column1": [1, 2],
        "column2": [0.5, 0.25],
    }


def test_one_column_of_decimal_commas_is_one_column(tmp_path):
    assert read(tmp_path, "y\n1,5\n2,25\n").to_dict("list") == {"y": [1.5, 2.25]}


def test_an_option_settles_the_decimal_mark(tmp_path):
    content = "a\ty\n1\t1,250\n2\t3,500\n"
    assert read(tmp_path, content, decimal=",").y.tolist() == [1.25, 3.5]
    assert read(tmp_path, content, decimal=".").y.tolist() == [1250, 3500]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a\ty\n1\t1,250\n2\t3,500\n", "line 2: the comma in '1,250'"),
        ("a,y\n1,2\n3,4,5\n6,7\n8,9\n", "line 3: the row has 3 cells"),
        ("a b y\n1 2 3\n4 5\n6 7 8\n1 1 1\n", "line 3: the row has 2 cells"),
        ("a,a,y\n1,2,3\n", "two columns named 'a'"),
        ("", "is empty"),
        ("a,y\n", "no rows"),
        ("a,Масса\n1,2\n".encode("cp1251"), "encoding"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1", "not a text file"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
    ],
)
def test_an_ambiguous_or_broken_file_names_the_cause(tmp_path, content, cause):
    with pytest.raises(sg.InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("module", "limit"),
    [(reading, "MAX_FILE_BYTES"), (grid, "MAX_ROWS"), (grid, "MAX_COLUMNS"), (grid, "MAX_CELLS")],
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(sg.InputError, match="limit"):
        read(tmp_path, text())


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1.0D+03", 1000),
        ("2.5-101", 2.5e-101),
        ("12.5%", 0.125),
        ("1 234.5", 1234.5),
        (".5", 0.5),
        ("5.", 5),
        ("2020-001", None),
        ("1.2.3", None),
        ("e5", None),
        ("-", None),
        ("0,123", None),
        ("1_0", None),
    ],
)
def test_numbers_as_programs_write_them(cell, number):
    assert parse_number(cell, ".") == number


@given(
    st.lists(
        st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1, max_size=6
    ),
    st.sampled_from([(",", str), ("\t", str), (" ", str), (";", comma), (";", str)]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["", "My runs\n\n"]),
)
def test_any_numbers_come_back_exactly(tmp_path_factory, rows, style, encoding, title):
    separator, number = style
    lines = [f"a{separator}y", *(separator.join(map(number, row)) for row in rows)]
    frame = read(
        tmp_path_factory.mktemp("t"), (title + "\n".join(lines)).encode(encoding), expected=["y"]
    )
    np.testing.assert_array_equal(frame[["a", "y"]].to_numpy(float), rows)


@given(st.binary(max_size=40) | st.text(alphabet='ab1.,;\t "\n#-', max_size=40).map(str.encode))
@pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
def test_any_bytes_give_a_table_or_our_own_error(tmp_path_factory, content):
    try:
        assert read(tmp_path_factory.mktemp("t"), content).size
    except sg.InputError as error:
        assert "runs.txt" in str(error)


RUNS = "1,10\n2,20\n3,30\n"
XY = {"x": [1, 2, 3], "y": [10, 20, 30]}


@pytest.mark.parametrize(
    ("content", "table"),
    [
        ("#\n# a solver\n#\nx,y\n" + RUNS, XY),
        ("# a setting, and another\n" * 300 + "x,y\n" + RUNS, XY),
        ("% x y\n" + RUNS.replace(",", " "), XY),
        ("cells,1200\nsteps,50\n\nx,y\n" + RUNS, XY),
        ("x,y\n-,-\n" + RUNS, XY),
        ("x,y\nmm,kN\n" + RUNS, XY),
        ("x,y\n1,kg/m3\n" + RUNS, XY),
        ("x,y\n" + RUNS + "mean,20\ntotal,60\n", XY),
        ("x,y\n1,10\ny,x\n20,2\n30,3\n", XY),
        ("```\n| x | y |\n|---|---|\n| 1 | 10 |\n| 2 | 20 |\n| 3 | 30 |\n```\n", XY),
        ('"x" "y"\n"4" 1 10\n"9" 2 20\n"9.1" 3 30\n', XY),
        ("% water,y\n" + RUNS, {"% water": XY["x"], "y": XY["y"]}),
        ("# of cells,y\n" + RUNS, {"# of cells": XY["x"], "y": XY["y"]}),
        ("bar,y\n#3,1\n# 4,2\n%5,3\n", {"bar": ["#3", "# 4", "%5"], "y": [1, 2, 3]}),
        ("k,y\nsteel,no result\nwood,2\n", {"k": ["steel", "wood"], "y": ["no result", 2]}),
        ("k,y\nmax,1\nsum,5\nmean,3\n", {"k": ["max", "sum", "mean"], "y": [1, 5, 3]}),
        ('k,y\n"a" b,1\n2" c,2\n', {"k": ['"a" b', '2" c'], "y": [1, 2]}),
        ("k,y\n007,1\n012,2\n", {"k": ["007", "012"], "y": [1, 2]}),
        ("version,y\n1.9,1\n1.10,2\n", {"version": ["1.9", "1.10"], "y": [1, 2]}),
        ("id,y\n9007199254740993,1\n7,2\n", {"id": [2**53 + 1, 7], "y": [1, 2]}),
        ("x;y\n800;1,5\n1.200;2\n", {"x": [800, 1200], "y": [1.5, 2]}),
        (",y\n0.5,1\n0.5,2\n", {"column1": [0.5, 0.5], "y": [1, 2]}),
        ("inf\n1.5\n2.5\n", {"column1": [np.inf, 1.5, 2.5]}),
    ],
)
def test_what_can_be_known_is_read_without_a_warning(tmp_path, content, table):
    assert read(tmp_path, content).to_dict("list") == table


@pytest.mark.parametrize(
    ("content", "y", "doubt"),
    [
        ('x,y,note\n1,10,"rough\n2,20,\n3,30,\n', [10, 20, 30], "quote on line 2"),
        ('x,y,note\n1,10,"\n2,20,"\n3,30,\n', [10, 20, 30], "quote on lines 2, 3"),
        ("x,y\n1,10\n# 2,20\n3,30\n", [10, 30], "commented out: line 3"),
        ("k,y\na,10\n# b,20\nb,30\n", [10, 20, 30], "line 3 was read as a run of '# b'"),
        ("x,y\n1,10\nout of memory\n3,30\n", [10, 30], "remarks in place of runs: line 3"),
        ("k,y\na,10\nb,20\nTotal,30\n", [10, 20], "totals or means.*line 4"),
        ("span,height\nx,y\n" + RUNS, [10, 20, 30], "line 2 was taken as the header"),
        ("x;y\n1;900\n2;1.250\n", [900, 1250], "'1.250' was read as 1250"),
        ("x,y\n1,1.1\n2,1.10\n", [1.1, 1.1], "'1.1' and '1.10'"),
        ("x,y\n1,50%\n2,60\n", [0.5, 60], "percentages"),
    ],
)
def test_a_reading_that_may_be_wrong_comes_with_a_warning(tmp_path, content, y, doubt):
    with pytest.warns(sg.SurrogateWarning, match=doubt):
        assert read(tmp_path, content).y.tolist() == y


def test_every_line_that_is_left_out_is_noted(tmp_path):
    notes = read(tmp_path, "My runs\n\nx,y\nmm,kN\n1,10\n# again\n2,20\nThe end\n").attrs["notes"]
    assert [note.partition("line ")[2][0] for note in notes] == ["1", "4", "6", "8"]


def test_a_second_table_is_refused(tmp_path):
    with pytest.raises(sg.InputError, match="line 5: a second header"):
        read(tmp_path, "x,y\n" + RUNS + "u,v\n" + RUNS)


@pytest.mark.parametrize(("stored", "y"), [("", None), ("0", None), ("4", [4, 4])])
def test_a_formula_counts_only_once_it_is_calculated(tmp_path, stored, y):
    book = openpyxl.Workbook()
    for row in (["x", "z", "y"], [1, 5, "=2+2"], [2, 6, "=2+2"]):
        book.active.append(row)
    book.save(draft := tmp_path / "draft.xlsx")
    with zipfile.ZipFile(draft) as old, zipfile.ZipFile(path := tmp_path / "r.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(
                name, re.sub("</f><v.*?</c>", f"</f><v>{stored}</v></c>", old.read(name).decode())
            )
    if y:
        assert sg.read_table(path).y.tolist() == y
        return
    with pytest.raises(sg.InputError, match="never calculated: lines 2, 3"):
        sg.read_table(path, expected=["y"])
    with pytest.warns(sg.SurrogateWarning, match="never calculated"):
        assert sg.read_table(path).y.isna().all()
