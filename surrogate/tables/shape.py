"""What a typical row of a table's data looks like, and how other rows differ from it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from surrogate.tables.grid import ROWS_EXAMINED, Row
from surrogate.tables.numerals import is_number, is_word

_SUMMARY = re.compile(
    r"((grand )?totals?|sum|summe|mean|average|avg\.?|mittelwert|moyenne|median|min(imum)?\.?"
    r"|max(imum)?\.?|std?\.? ?(dev\.?)?|sd|standard deviation|variance|count):?",
    re.IGNORECASE,
)
_EXCUSE = re.compile(r"\bfailed\b|\bcrashed\b|^(no|not|did not|see) ", re.IGNORECASE)


def is_summary(row: Row) -> bool:
    """Whether the row begins with a word such as "total" or "mean"."""
    return _SUMMARY.fullmatch(str(row.filled[0])) is not None


@dataclass(frozen=True)
class Shape:
    width: int
    numeric: tuple[int, ...]  # the columns of numbers
    filled: int  # how many cells a row usually fills

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Shape":
        """Judged on the later of the first rows with numbers, which are past any preamble."""
        counted = (row for row in rows if not row.marker and any(map(is_number, row.cells)))
        sample = list(islice(counted, ROWS_EXAMINED))
        sample = (
            [row for row in sample if not is_summary(row)]
            or sample
            or [row for row in rows[:ROWS_EXAMINED] if any(map(is_number, row.cells[1:]))]
            or list(rows[:ROWS_EXAMINED])
        )
        widths = Counter(len(row.cells) for row in sample[len(sample) // 2 :])
        # A footer is no likelier than a preamble, so the whole sample breaks a tie.
        overall = Counter(len(row.cells) for row in sample)
        width = max(widths, key=lambda width: (widths[width], overall[width], width))
        body = [row for row in sample[len(sample) // 2 :] if len(row.cells) == width]
        numbers = Counter(j for row in body for j, cell in enumerate(row.cells) if is_number(cell))
        words = Counter(j for row in body for j, cell in enumerate(row.cells) if is_word(cell))
        numeric = sorted(j for j in numbers if numbers[j] >= words[j] and j < width)
        return cls(width, tuple(numeric), sorted(len(row.filled) for row in body)[len(body) // 2])

    def numeric_cells(self, row: Row) -> list[Any]:
        return [row.cell(j) for j in self.numeric]

    def is_data(self, row: Row) -> bool:
        """Whether the row has numbers where a run has them. A failed run may have some words."""
        cells = [cell for cell in self.numeric_cells(row) if cell != ""]
        numbers = sum(map(is_number, cells))
        if not numbers or (row.marker and 0 in self.numeric):
            return False
        return not any(map(is_word, cells)) or (is_number(cells[0]) and 2 * numbers >= len(cells))

    def is_header(self, row: Row) -> bool:
        """Whether the row has a different name above each of several columns of numbers."""
        cells = self.numeric_cells(row)
        named = all(is_word(cell) and not _EXCUSE.search(cell) for cell in cells)
        return named and not row.marker and len(set(cells)) == len(cells) > 1

    def is_failed_run(self, row: Row, others: Sequence[Row]) -> bool:
        """Whether a row of words has an excuse in place of a number, or another row's label."""
        labelled = [j for j in range(self.width) if j not in self.numeric and is_word(row.cell(j))]
        runs = [other for other in others if self.is_data(other)]
        return any(_EXCUSE.search(str(cell)) for cell in self.numeric_cells(row)) or any(
            row.cell(j) == run.cell(j) for j in labelled for run in runs
        )

    def heading(self, row: Row) -> list[Any]:
        """A header's cells, without a comment marker that has no column under it."""
        lone = row.marker and not row.cells[0].strip(row.marker)
        return row.cells[1:] if lone and len(row.cells) > self.width else row.cells
