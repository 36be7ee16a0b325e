"""A column of a program's table, without its footer, and never with a last row that is partial."""

import re
import tempfile
import zipfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path

from surrogate.errors import InputError, SimulatorError
from surrogate.runs.logs import NOT_FINITE, NUMBER, is_cut_short, open_log
from surrogate.tables.numerals import is_number, marks_failure
from surrogate.tables.reading import read_table
from surrogate.tables.values import output_values

# One row near an end of a larger table is found from its two ends alone.
_WHOLE_BYTES = 4 << 20
_END_CHARACTERS = 1 << 19
_END_ROWS = 20
_SUMMARY = re.compile(
    r"\W*(?:grand |sub)?(?:totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?"
    r"|std\.? ?(?:dev)?|sd|rms|variance|count)\W*",
    re.IGNORECASE,
)
_ROW_OF_NUMBERS = re.compile(rf"(?=.*[\dnN])(?:{NOT_FINITE}|[-+.,;|\"\s\deE])++|\s*[-+.]")
_SEPARATOR = re.compile(r" *[;|\t] *")
_PLAIN_SEPARATOR = re.compile(r", *| +(?=[-+.\d]|nan|inf)", re.IGNORECASE)
_LONGEST_NUMBER = 40
_LAST_NUMBER = re.compile(rf"{NUMBER}\Z")


def column_values(path: Path, name: str, pick: int | str) -> list[object]:
    """Only the positions near `pick` are sure to be those of the whole table."""
    if isinstance(pick, int) and abs(pick) < _END_ROWS and path.stat().st_size > _WHOLE_BYTES:
        with _ends_of(path) as excerpt:
            try:
                values = _column(excerpt, name, pick)
            except InputError:  # the table is somewhere in the middle, or its rows are very long
                values = []
        if len(values) > 2 * _END_ROWS:
            return values
    return _column(path, name, pick)


def _column(path: Path, name: str, pick: int | str) -> list[object]:
    table = read_table(path, expected=[name])
    if (isinstance(pick, str) or pick < 0) and not zipfile.is_zipfile(path):
        table = table.iloc[: _rows_above_footer(path, table.index.tolist())]
    return list(output_values(table, name).tolist())


def _rows_above_footer(path: Path, line_numbers: list[int]) -> int:
    """A footer has a word, or nothing, where the rows above it have their step or time."""
    in_table = set(line_numbers)
    labels = []
    ending = deque(["", ""], maxlen=2)
    left_out = []
    with open_log(path) as log:
        for number, line in enumerate(log, start=1):
            if number in in_table:
                labels.append(_cells(line)[0])
                ending.append(line)
            elif number > line_numbers[-1]:
                left_out.append(line.strip())
    if partial := [line for line in left_out if _ROW_OF_NUMBERS.fullmatch(line)]:
        raise SimulatorError(f"the last row, {partial[0]!r:.80}, is not whole")
    previous, last = ending
    if len(labels) > 1 and _is_partial(last, previous):
        raise SimulatorError(f"the last row, {last!r:.80}, is cut short")
    steps = list(takewhile(_is_step, labels))
    footer = labels[len(steps) :]
    if steps and not any(map(is_number, footer)):
        if unknown := [label for label in footer if not _SUMMARY.fullmatch(label)]:
            raise _doubtful_row(unknown[0])
        return len(steps)
    # Among rows that have names, a total may well be what the user is after.
    labels += [cells[0] for cells in map(_cells, left_out) if any(map(is_number, cells[1:]))]
    if labels and _SUMMARY.fullmatch(labels[-1]) and not _SUMMARY.fullmatch(labels[0]):
        raise _doubtful_row(labels[-1])
    return len(line_numbers)


def _is_step(label: str) -> bool:
    return is_number(label) or (bool(label) and marks_failure(label))


def _cells(line: str) -> list[str]:
    """Roughly, which is enough to see how a row begins and whether it lacks cells."""
    line = line.strip(" |\n")
    separator = _SEPARATOR if _SEPARATOR.search(line) else _PLAIN_SEPARATOR
    return [cell.strip(' "') for cell in separator.split(line)]


def _is_partial(last: str, previous: str) -> bool:
    if last.endswith("\n"):
        return False
    if len(_cells(last)) < len(_cells(previous)) and is_number(_cells(previous)[-1]):
        return _cells(last)[-1] in ("", "-") or is_number(_cells(last)[-1])
    number = _last_number(last)
    earlier = _last_number(previous)
    return bool(number and earlier) and is_cut_short(number, earlier)


def _last_number(line: str) -> str:
    found = _LAST_NUMBER.search(line.rstrip("\n")[-_LONGEST_NUMBER:])
    return found[0] if found else ""


def _doubtful_row(label: object) -> SimulatorError:
    return SimulatorError(
        f"the last row, which begins with {label!r:.80}, may be a footer or the result. Read the"
        " row that you mean with a regular expression, or pick it by its position from the top"
    )


@contextmanager
def _ends_of(path: Path) -> Iterator[Path]:
    with open_log(path) as log:
        head = log.read(_END_CHARACTERS) + log.readline(_END_CHARACTERS)
        pieces = deque(iter(lambda: log.read(_END_CHARACTERS), ""), maxlen=2)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        excerpt = Path(folder, path.name)
        excerpt.write_text(head + "".join(pieces).partition("\n")[2], encoding="utf-8")
        yield excerpt
