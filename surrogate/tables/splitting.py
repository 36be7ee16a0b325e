"""Text as rows of cells, for a given separator.

The csv module lets a quote that is never closed swallow the rows below it, and drops quotes from
the middle of a cell. Here a quote counts only if it is closed where a cell ends.
"""

import re
from collections.abc import Iterator

from surrogate.tables.grid import Row, make_row
from surrogate.tables.numerals import is_number, is_word

SPACES = " "
WIDE_GAPS = "  "
ONE_COLUMN = "\0"

# A no-break space between digits groups thousands. Elsewhere it was pasted from a web page.
_GAP = r"(?:[ \t]|(?<!\d)\xa0|\xa0(?!\d{3}(?!\d)))"
# A quote in a quoted cell is doubled or, by R's write.table, has a backslash before it.
_QUOTED = (r'"((?:[^"]++|"")*+)"', r'"((?:[^"\\\n]++|\\"|\\)*+)"')


class Splitter:
    """Yields the rows that hold anything. `strays` gains the lines with an unclosed quote."""

    def __init__(self, text: str, separator: str) -> None:
        self.strays: list[int] = []
        self._text = text
        self._separator = separator
        self._spaced = separator in (SPACES, WIDE_GAPS)
        gaps = {SPACES: f"{_GAP}++", WIDE_GAPS: r"[^\S\n]{2,}+"}
        between = gaps.get(separator, re.escape(separator))
        padding = "[ ]*" if separator == "\t" else r"[ \t]*"
        self._between = re.compile(between)
        self._quoted = [
            re.compile(rf"{padding}+{quoted}{padding}?(?={between}|\n|\Z)") for quoted in _QUOTED
        ]

    def __iter__(self) -> Iterator[Row]:
        position = 0
        line = 1
        while position < len(self._text):
            end = self._line_end(position)
            if self._text.find('"', position, end) < 0:
                row = self._plain_row(line, self._text[position:end])
            else:
                row, end = self._quoted_row(line, position)
            if row.cells:
                yield row
            line += 1 + self._text.count("\n", position, end)
            position = end + 1

    def _line_end(self, position: int) -> int:
        end = self._text.find("\n", position)
        return len(self._text) if end < 0 else end

    def _plain_cells(self, line: str) -> list[str]:
        return self._between.split(line.strip()) if self._spaced else line.split(self._separator)

    def _plain_row(self, line: int, text: str) -> Row:
        cells = self._plain_cells(text)
        if text.isascii() and cells[-1].strip():  # nearly every row, with little to tidy
            return Row(line, list(map(str.strip, cells)))
        return make_row(line, cells)

    def _quoted_row(self, line: int, start: int) -> tuple[Row, int]:
        """The row that begins at `start`, and where it ends."""
        text = self._text
        end = self._line_end(start)
        position = end - len(text[start:end].lstrip()) if self._spaced else start
        comment = text[position] in "#%"
        cells: list[str] = []
        first_quoted = False
        while True:
            found = self._quoted[0].match(text, position)
            escaped = self._quoted[1].match(text, position) if self._spaced or not found else None
            found = escaped or found
            if found and found.end() > end and self._swallows(start, len(cells), found.end()):
                found = None
            if found:
                first_quoted = first_quoted or not cells
                cells.append(found[1].replace('\\"' if escaped else '""', '"'))
                position = found.end()
                end = end if position <= end else self._line_end(position)
            gap = self._between.search(text, position, end)
            if not found:
                cells.append(text[position : gap.start() if gap else end])
                unclosed = cells[-1].lstrip().startswith('"') and cells[-1].count('"') % 2
                if unclosed and not comment and line not in self.strays[-1:]:
                    self.strays.append(line)
            if gap is None:
                return make_row(line, cells, first_quoted), end
            position = gap.end()

    def _swallows(self, start: int, column: int, closing: int) -> bool:
        """Whether a later line of a quoted cell is itself a row like the one that opened it."""
        end = self._line_end(start)
        opening = self._plain_cells(self._text[start:end])
        numeric = [j for j, cell in enumerate(opening) if is_number(cell.strip())]
        for line in self._text[end + 1 : self._line_end(closing)].split("\n"):
            cells = self._plain_cells(line)
            if any(cell.count('"') % 2 for cell in cells[:column]):
                continue  # the rest of the same row
            # A header has no numbers to compare with.
            places = numeric or ([] if '"' in line else range(len(cells)))
            found = [cells[j].strip() for j in places] if len(cells) == len(opening) else []
            if any(map(is_number, found)) and not (numeric and any(map(is_word, found))):
                return True
        return False
