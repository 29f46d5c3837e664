"""The sheets of an .xlsx, .xls or .ods workbook, as their cells are shown."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, Any

from amcp.formats.cell_formats import moment_of, shown_date, shown_value
from amcp.formats.problems import Refusal
from amcp.formats.text import BYTES_PER_CELL, COMPOUND_FILE
from amcp.script import Limits

if TYPE_CHECKING:
    from lxml.etree import _Element

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*ref="([A-Z]+\d+:[A-Z]+\d+)"')
_SAVED_BY_CALC = re.compile(rb'<fileVersion [^>]*appName="Calc"')
_ODF = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_OFFICE, _TABLE, _TEXT = (_ODF % part for part in ("office", "table", "text"))


class Sheet:
    """The cells that show something. Rows and columns are counted from 0."""

    def __init__(self, title: str, file_name: str, limits: Limits) -> None:
        self.title = title
        self.uncalculated: list[int] = []
        """The rows with a formula whose result was never saved."""
        self._file_name = file_name
        self._most_cells = limits.control_file_bytes // BYTES_PER_CELL
        self._cells = 0
        self._rows: dict[int, list[str]] = {}

    def put(self, row: int, column: int, text: str) -> None:
        if not text.strip():
            return
        cells = self._rows.setdefault(row, [])
        self._cells += max(1, column + 1 - len(cells))
        if self._cells > self._most_cells:
            cause = f"has more than {self._most_cells:,} values (limits.control_file_bytes)"
            raise Refusal(self._file_name, cause)
        cells += [""] * (column + 1 - len(cells))
        cells[column] = text

    def merge_down(self, column: int, first_row: int, last_row: int) -> None:
        """A cell that is merged over several rows is shown beside each of them."""
        cells = self._rows.get(first_row, [])
        for row in range(first_row + 1, last_row + 1) if cells[column:] else ():
            if row in self._rows:
                self.put(row, column, cells[column])

    def rows(self) -> list[tuple[int, list[str]]]:
        """Each with the number that the spreadsheet shows for it."""
        return [(row + 1, cells) for row, cells in sorted(self._rows.items())]


def read_sheets(data: bytes, name: str, limits: Limits) -> list[Sheet]:
    """Every sheet that is not empty, the hidden ones last."""
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl's, about styles and extensions
            sheets = list(_sheets(data, name, limits))
    except Refusal:
        raise
    except Exception as error:  # the libraries raise whatever a damaged file leads them into
        cause = (
            "is a workbook or like one, but is damaged, locked or of another kind; save it as .xlsx or CSV"
        )
        raise Refusal(name, cause) from error
    return [sheet for sheet in sheets if sheet.rows() or sheet.uncalculated]


def _sheets(data: bytes, name: str, limits: Limits) -> Iterator[Sheet]:
    if data.startswith(COMPOUND_FILE):
        return _xls_sheets(data, name, limits)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > limits.control_file_bytes:
        cause = f"unpacks to more than {limits.control_file_bytes:,} bytes (limits.control_file_bytes)"
        raise Refusal(name, cause)
    if "content.xml" in archive.namelist():
        return _ods_sheets(archive.read("content.xml").decode(), name, limits)
    book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return _xlsx_sheets(data, name, limits, as_excel=not _SAVED_BY_CALC.search(book))


def _xlsx_sheets(data: bytes, name: str, limits: Limits, *, as_excel: bool) -> Iterator[Sheet]:
    from openpyxl import load_workbook
    from openpyxl.styles.numbers import is_date_format
    from openpyxl.utils import range_boundaries

    # One reading has the results of formulas, and the other says which cells are formulas.
    results, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=data_only) for data_only in (True, False)
    )
    results._date_formats = set()  # openpyxl would count every program's days as Excel's
    for page in sorted(results.worksheets, key=lambda page: page.sheet_state != "visible"):
        sheet = Sheet(page.title, name, limits)
        blank = set()
        for cell in _xlsx_cells(page):
            value, code = cell.value, cell.number_format or ""
            if type(value) in (int, float) and is_date_format(code):
                value = moment_of(value, code, results.epoch, as_excel=as_excel)
            sheet.put(cell.row - 1, cell.column - 1, shown_value(value, code))
            if cell.value is None and cell.data_type == "n":
                blank.add((cell.row, cell.column))
        for cell in _xlsx_cells(formulas[page.title]) if blank else ():
            if cell.data_type == "f" and (cell.row, cell.column) in blank:
                sheet.uncalculated.append(cell.row)
        with page._get_source() as xml:  # a sheet that is read as a stream does not give its merged cells
            for cells in _MERGED.findall(xml.read()):
                left, top, _, bottom = range_boundaries(cells.decode())
                sheet.merge_down(left - 1, top - 1, bottom - 1)
        yield sheet


def _xlsx_cells(page: Any) -> Iterator[Any]:
    page.reset_dimensions()  # some programs state them wrongly, which would cut rows off
    return (cell for row in page.iter_rows() for cell in row if hasattr(cell, "row"))


def _xls_sheets(data: bytes, name: str, limits: Limits) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    day_zero = datetime(1904, 1, 1) if book.datemode else datetime(1899, 12, 30)
    for page in sorted(book.sheets(), key=lambda page: page.visibility):
        sheet = Sheet(page.name, name, limits)
        for row in range(page.nrows):
            for column, cell in enumerate(page.row(row)):
                form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                value, code = cell.value, (form and form.format_str) or ""
                if cell.ctype == xlrd.XL_CELL_DATE:
                    # The formats that Excel has built in for East Asian dates come without a code.
                    code = code or "yyyy-mm-dd"
                    value = moment_of(value, code, day_zero, as_excel=book.user_name != "Calc")
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    value = bool(value)
                elif cell.ctype == xlrd.XL_CELL_ERROR:
                    value = xlrd.error_text_from_code[value]
                sheet.put(row, column, shown_value(value, code))
        for top, below, left, _ in page.merged_cells:
            sheet.merge_down(left, top, below - 1)
        yield sheet


def _ods_sheets(content: str, name: str, limits: Limits) -> Iterator[Sheet]:
    """OpenDocument saves the text that each cell shows, so no format has to be applied."""
    from amcp.formats.safexml import parse_xml

    (body,) = parse_xml(content, name, limits).iter(f"{_OFFICE}spreadsheet")
    for table in body.iterchildren(f"{_TABLE}table"):
        sheet = Sheet(table.get(f"{_TABLE}name", ""), name, limits)
        merged = []
        row = 0
        for line in table.iter(f"{_TABLE}table-row"):
            rows, column = int(line.get(f"{_TABLE}number-rows-repeated", 1)), 0
            for cell in line:
                columns, text = int(cell.get(f"{_TABLE}number-columns-repeated", 1)), _ods_text(cell)
                if cell.tag == f"{_TABLE}table-cell" and text.strip():
                    for place in range(rows * columns):
                        sheet.put(row + place // columns, column + place % columns, text)
                    merged.append((column, row, row + int(cell.get(f"{_TABLE}number-rows-spanned", 1)) - 1))
                elif cell.get(f"{_TABLE}formula") and cell.find(f"{_TEXT}p") is None:
                    sheet.uncalculated.append(row + 1)
                column += columns
            row += rows
        for column, top, bottom in merged:
            sheet.merge_down(column, top, min(bottom, row))
        yield sheet


def _ods_text(cell: "_Element") -> str:
    text = "\n".join(map(_ods_paragraph, cell.iterchildren(f"{_TEXT}p")))
    if moment := cell.get(f"{_OFFICE}date-value"):
        day, shown = datetime.fromisoformat(moment), re.findall(r"\d+|[^\W\d]{3,}", text)
        parts = len(shown) if {f"{day.year}", f"{day:%y}"} & set(shown) else 3
        return shown_date(day, month=parts > 1, day=parts > 2, clock=":" in text)
    return text or cell.get(f"{_OFFICE}string-value") or cell.get(f"{_OFFICE}value", "")


def _ods_paragraph(element: "_Element") -> str:
    spaces = " " * min(int(element.get(f"{_TEXT}c", 1)), 1000)
    own = {f"{_TEXT}s": spaces, f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(str(element.tag))
    return (own or element.text or "") + "".join(
        _ods_paragraph(child) + (child.tail or "") for child in element
    )
