"""The one reader of text tables, as spreadsheets, scripts and people write them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from amcp.formats.problems import Problems, Refusal
from amcp.formats.text import LINE_END

DELIMITERS = ",;\t|"
ROWS_TO_JUDGE = 30

_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_ENDS_IN_EXTENSION = re.compile(r"\.\w{1,8}$")
_LIKE_A_PATH = re.compile(r"^(objects|data)[/\\]|\.\w{2,4}$")


class Row(NamedTuple):
    line: int
    cells: list[str]
    """As written, with any spaces after them."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Table(NamedTuple):
    header: Row
    rows: list[Row]
    """None is wider than the header."""


def column_key(heading: str) -> str:
    """A heading without regard to case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", heading.lower())


def read_rows(text: str, name: str) -> list[Row]:
    """The rows of a table that has no header, and a path in its first column. Blank rows are left out."""

    def merit(rows: list[Row]) -> tuple[int, ...]:
        split = [row for row in rows if len(row.cells) > 1]
        return len(split), sum(bool(_ENDS_IN_EXTENSION.search(row.cells[0].strip())) for row in split)

    return _parse(text, name, merit)


def read_table(text: str, name: str, problems: Problems, is_known: Callable[[str], bool]) -> Table:
    """The header is the early row with the most headings that the caller knows; above it is a title."""

    def merit_as_header(row: Row) -> tuple[int, int]:
        # A value can look like a heading, but a header does not begin with a path.
        is_entry = not is_known(row.cell(0)) and _LIKE_A_PATH.search(row.cell(0).strip())
        known = 0 if is_entry else sum(map(is_known, row.cells))
        return known, min(2, sum(bool(cell.strip()) for cell in row.cells))

    def merit(rows: list[Row]) -> tuple[int, ...]:
        header = max(rows, key=merit_as_header, default=Row(0, []))
        return *merit_as_header(header), sum(len(row.cells) == len(header.cells) for row in rows)

    rows = _parse(text, name, merit)
    if not rows:
        problems.warning(name, "is empty")
        return Table(Row(0, []), [])
    header = max(rows[:ROWS_TO_JUDGE], key=merit_as_header)
    start = rows.index(header)
    for title in rows[:start]:
        words = " ".join(filter(None, title.cells))[:80]
        problems.warning(name, f'"{words}" is above the header and was taken for a title', title.line)
    body = [row for row in rows[start + 1 :] if row.cells != header.cells]
    if not body:
        problems.warning(name, "has no rows below its header", header.line)
    return Table(header, [row for row in body if _fit(row, header, name, problems)])


def _fit(row: Row, header: Row, name: str, problems: Problems) -> bool:
    width = len(header.cells)
    if any(cell.strip() for cell in row.cells[width:]):
        cause = f"has {len(row.cells)} cells and the header {width}; quote cells that hold the separator"
        problems.error(name, cause, row.line)
        return False
    del row.cells[width:]
    return True


def _parse(text: str, name: str, merit: Callable[[list[Row]], tuple[int, ...]]) -> list[Row]:
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    if hint := _EXCEL_HINT.match(text):
        delimiter, text = hint[1], text[hint.end() :]
    else:
        delimiter = max(
            DELIMITERS, key=lambda d: merit(list(islice(_rows(text, d, name, False), ROWS_TO_JUDGE)))
        )
    try:
        return list(_rows(text, delimiter, name, True))
    except Refusal:
        # Someone who types a table may leave spaces after a closing quote.
        tidied = re.sub(rf'" +(?={re.escape(delimiter)}|[\r\n]|\Z)', '"', text)
        return list(_rows(tidied, delimiter, name, True))


def _rows(text: str, delimiter: str, name: str, strict: bool) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, strict=strict, skipinitialspace=True
    )
    line = 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield Row(line, [LINE_END.sub("\n", cell) if "\r" in cell else cell for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        cause = 'a quotation mark is not closed, or text follows it; inside a quoted cell, write " as ""'
        raise Refusal(name, cause, line) from error
