"""Random tables in random dialects, and random damage to them."""

import csv
import io
import random
import re
import warnings
import zipfile

import pandas as pd
import pytest

import surrogate as sg

NAMES = ["x", "T", "load (kN)", "% carbon", "# of bars", "Re", "a,b", "größe", "y[0]", "error", "m"]
LABELS = [
    ["steel", "cast iron", "béton"],
    ["1.1", "1.10", "1.2b"],
    ["007", "7", "A7"],
    ["M10", "# 8", "#4"],
    ['5" pipe', "a;b", "c, d"],
    ["NA", "EU", "none"],
    ["two\nlines", "one", "%x"],
]
DIALECTS = [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", "."), (" ", ".")]
PREAMBLES = [[], [["Beam study"], []], [["# made by the solver"], ["#"]], [["nodes", "1200"], []]]
CAUSES = "decimal|thousands|header|quote"


def random_table(rng):
    count = rng.randint(3, 12)
    draws = {
        "real": lambda: round(rng.uniform(-5, 5), rng.randint(1, 6)),
        "large": lambda: round(rng.uniform(100, 1e5), 2),
        "tiny": lambda: rng.random() * 1e-9,
        "whole": lambda: rng.randint(0, 12),
    }
    table = {}
    for at, name in enumerate(rng.sample(NAMES, rng.randint(2, 5))):
        if at != 1 and rng.random() < 0.3:
            table[name] = (rng.choice(LABELS) * count)[:count]
        else:
            draw = rng.choice(list(draws.values()))
            table[name] = [draw() for _ in range(count)]
    return table


def random_file(rng, table):
    separator, decimal = rng.choice(DIALECTS)
    grouping = rng.choice(["", "", "," if decimal == "." else "."])

    def written(cell):
        if isinstance(cell, str):
            return cell
        return f"{cell:_}".replace(".", decimal).replace("_", grouping)

    rows = [list(table), *([*map(written, row)] for row in zip(*table.values(), strict=True))]
    if rng.random() < 0.2:
        rows.insert(rng.randint(2, len(rows) - 1), rng.choice([[], rows[0]]))
    if rng.random() < 0.2:
        rows.insert(1, [rng.choice(["mm", "[-]", "kg/m3", "°C"]) for _ in table])
    text = io.StringIO()
    ending = rng.choice(["\n", "\r\n"])
    text.writelines(separator.join(row) + ending for row in rng.choice(PREAMBLES))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(rows)
    text.write(rng.choice(["", "", "# finished" + ending]))
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def outcome(path):
    """The table, or None after a refusal, and all that was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sg.SurrogateWarning)
        try:
            return sg.read_table(path).to_dict("list"), " ".join(str(w.message) for w in caught)
        except sg.InputError as error:
            return None, str(error)


def test_a_random_table_in_a_random_dialect_comes_back_or_the_cause_is_named(tmp_path):
    path = tmp_path / "runs.txt"
    quiet = 0
    for seed in range(400):
        rng = random.Random(seed)
        table = random_table(rng)
        path.write_bytes(random_file(rng, table))
        found, said = outcome(path)
        assert found == table or (found is None and re.search(CAUSES, said)), (seed, found, said)
        quiet += not said
    assert quiet >= 380


def test_damaged_text_gives_a_table_or_our_own_error(tmp_path):
    pieces = [*'"#%,;\t |\n\r.-e\\', "1e999", "9" * 400, "NaN", "sep=", "[run number]", "²", "\xa0"]
    path = tmp_path / "runs.txt"
    for seed in range(600):
        rng = random.Random(seed)
        content = bytearray(random_file(rng, random_table(rng))[: rng.choice([12, 60, 400])])
        for _ in range(rng.randint(1, 8)):
            at = rng.randint(0, len(content))
            content[at : at + rng.randint(0, 6)] = rng.choice(pieces).encode()
        path.write_bytes(content)
        found, said = outcome(path)
        assert found or "runs.txt" in said, seed


@pytest.mark.parametrize("seed", range(20))
def test_a_damaged_workbook_gives_a_table_or_our_own_error(tmp_path, seed):
    rng = random.Random(seed)
    sg.write_table(pd.DataFrame(random_table(rng)), whole := tmp_path / "whole.xlsx")
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(tmp_path / "runs.xlsx", "w") as damaged:
        for name in source.namelist():
            content = bytearray(source.read(name))
            if "sheet1" in name:
                at = rng.choice([found.start() for found in re.finditer(rb"\d", content)])
                content[at : at + 1] = rng.choice([b"", b"e999", b"<f>", b"x", b"9" * 400])
            damaged.writestr(name, bytes(content))
    found, said = outcome(tmp_path / "runs.xlsx")
    assert found or "runs.xlsx" in said
