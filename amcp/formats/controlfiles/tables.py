"""The one reader of tables, in text or in a workbook, as spreadsheets, scripts and people write them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from amcp.formats.problems import Problems, Refusal
from amcp.formats.text import LINE_END, decode, is_workbook, refuse_too_many_values
from amcp.script import Site

DELIMITERS = ",;\t|"
ROWS_TO_JUDGE = 30
PATH_HEADINGS = ("filename", "parts", "file", "path", "filepath")
OTHER_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods", ".tsv")
"""A table may have any of these in the place of .csv."""

_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_ENDS_IN_EXTENSION = re.compile(r"\.\w{1,8}$")
_FORMULA_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)|Err:\d{3}")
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


def path_column(header: Row) -> int:
    """The first column whose heading says that it holds paths; or else the very first."""
    return next((n for n, heading in enumerate(header.cells) if column_key(heading) in PATH_HEADINGS), 0)


def column_key(heading: str) -> str:
    """A heading without regard to case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", heading.lower())


Merit = Callable[[list[Row]], tuple[int, ...]]
"""How well some rows fit what the caller expects, by which a separator or a sheet is chosen."""


def rows_in(data: bytes, name: str, site: Site, problems: Problems) -> list[Row]:
    """As `read_rows`, from a file in any encoding, or a workbook."""
    return _load(data, name, site, problems, _merit_without_header)


def table_in(
    data: bytes, name: str, site: Site, problems: Problems, is_known: Callable[[str], bool]
) -> Table:
    """As `read_table`, from a file in any encoding, or a workbook."""
    return _table(_load(data, name, site, problems, partial(_merit, is_known)), name, problems, is_known)


def read_rows(text: str, name: str) -> list[Row]:
    """The rows of a table that needs no header, and has a path in its first column. None is blank."""
    return _parse(text, name, _merit_without_header)


def read_table(text: str, name: str, problems: Problems, is_known: Callable[[str], bool]) -> Table:
    """The header is the early row with the most headings that the caller knows; above it is a title."""
    return _table(_parse(text, name, partial(_merit, is_known)), name, problems, is_known)


def is_like_a_path(cell: str) -> bool:
    return bool(_LIKE_A_PATH.search(cell.strip()))


def rows_within_cells(rows: list[Row], path_column: int) -> Iterator[tuple[Row, str]]:
    """What would be a row, and its path, if it did not lie between two quotation marks."""
    for row in rows:
        line = row.line
        for cell in row.cells:
            for inner in cell.split("\n")[1:] if "\n" in cell else ():
                line += 1
                for delimiter in filter(inner.__contains__, DELIMITERS):
                    suspect = Row(line, inner.split(delimiter))
                    if path := suspect.cell(path_column).strip(' "'):
                        yield suspect, path


def swallowed(path: str) -> str:
    """The cause of a problem that `rows_within_cells` has found."""
    return (
        f"the row for {path} is part of a cell of an earlier row, because it lies between two quotation "
        'marks; write a lone " as """"'
    )


def _merit_without_header(rows: list[Row]) -> tuple[int, ...]:
    split = [row for row in rows if len(row.cells) > 1]
    return len(split), sum(bool(_ENDS_IN_EXTENSION.search(row.cells[0].strip())) for row in split)


def _merit_as_header(is_known: Callable[[str], bool], row: Row) -> tuple[int, int]:
    # A value can look like a heading, but a header does not begin with a path.
    is_entry = not is_known(row.cell(0)) and is_like_a_path(row.cell(0))
    known = 0 if is_entry else sum(map(is_known, row.cells))
    return known, min(2, sum(bool(cell.strip()) for cell in row.cells))


def _merit(is_known: Callable[[str], bool], rows: list[Row]) -> tuple[int, ...]:
    header = max(rows, key=partial(_merit_as_header, is_known), default=Row(0, []))
    return *_merit_as_header(is_known, header), sum(len(row.cells) == len(header.cells) for row in rows)


def _load(data: bytes, name: str, site: Site, problems: Problems, merit: Merit) -> list[Row]:
    if not is_workbook(data):
        text = decode(data, name, site.limits, problems, site.code_page)
        refuse_too_many_values(text, DELIMITERS, name, site.limits)
        return _parse(text, name, merit)
    from amcp.formats.workbooks import read_sheets

    sheets = {sheet: list(map(Row._make, sheet.rows())) for sheet in read_sheets(data, name, site.limits)}
    if not sheets:
        return []
    # The first sheet that fits at all, so that a later one with more columns cannot take its place.
    chosen = max(sheets, key=lambda sheet: min(2, merit(sheets[sheet][:ROWS_TO_JUDGE])[0]))
    for other in sheets:
        if other is not chosen:
            problems.warning(name, f'its sheet "{other.title}" is not read, only "{chosen.title}"')
    for line in chosen.uncalculated:
        problems.error(name, "has a formula without a result; open it in a spreadsheet and save it", line)
    rows = sheets[chosen]
    for row in rows:
        for cell in filter(_FORMULA_ERROR.fullmatch, row.cells):
            problems.warning(name, f"a formula has failed, and its {cell} is read as text", row.line)
    width = max((len(row.cells) for row in rows), default=0)
    for row in rows[:ROWS_TO_JUDGE]:  # any of them may be the header, which a sheet has over every column
        row.cells.extend([""] * (width - len(row.cells)))
    return rows


def _table(rows: list[Row], name: str, problems: Problems, is_known: Callable[[str], bool]) -> Table:
    if not rows:
        problems.warning(name, "is empty")
        return Table(Row(0, []), [])
    header = max(rows[:ROWS_TO_JUDGE], key=partial(_merit_as_header, is_known))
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


def _parse(text: str, name: str, merit: Merit) -> list[Row]:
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
