import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest
import xlwt

from amcp.formats.cell_formats import shown_value
from amcp.formats.controlfiles.model import Grant
from amcp.formats.controlfiles.rights import validate_rights
from amcp.formats.workbooks import read_sheets
from amcp.script import Limits
from tests.support.inputs_samples import SITE, read_transfer, said
from tests.support.statements import zipped

HEADER = ["filename", "dc.title", "dc.identifier", "dc.date", "dc.date", "dc.relation"]
ROW = [
    "a",
    "Северный  пирс",
    1970,
    (date(1921, 3, 4), "dd/mm/yyyy"),
    (date(1921, 3, 1), "mmm yyyy"),
    (42, "0000"),
]
SHOWN = ["Северный  пирс", "1970", "1921-03-04", "1921-03", "0042"]


def cells(rows):
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            yield row, column, *(value if isinstance(value, tuple) else (value, "General"))


def saved(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def xlsx(*sheets, merged=""):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row, column, value, code in cells(rows):
            sheet.cell(row + 1, column + 1, value).number_format = code
        if merged:
            sheet.merge_cells(merged)
    return saved(book)


def xls(rows, owner="None"):
    book = xlwt.Workbook()
    book.owner = f"{chr(len(owner))}\0\0{owner}"  # xlwt leaves out the length that the format wants
    sheet = book.add_sheet("List")
    for row, column, value, code in cells(rows):
        sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
    return saved(book)


def ods(*rows):
    """Each cell as its attributes and its paragraph."""
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    cell = "<table:table-cell {}><text:p>{}</text:p></table:table-cell>"
    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    body = "".join(
        f"<table:table-row>{''.join(cell.format(*each) for each in row)}{padding}</table:table-row>"
        for row in rows
    )
    body += f'<table:table-row table:number-rows-repeated="1048000">{padding}</table:table-row>'
    sheet = f"<office:spreadsheet><table:table>{body}</table:table></office:spreadsheet>"
    return zipped({"content.xml": f"<office:document-content {names}>{sheet}</office:document-content>"})


ODS = ods(
    [
        ("", "filename"),
        ("", "dc.title"),
        ("", "dc.identifier"),
        ('table:number-columns-repeated="2"', "dc.date"),
        ("", "dc.relation"),
    ],
    [
        ("", "a"),
        ("", "Северный <text:s/><text:span>пирс</text:span>"),
        ('office:value="1970"', "1970"),
        ('office:date-value="1921-03-04"', "04/03/21"),
        ('office:date-value="1921-03-01"', "Mar 1921"),
        ('office:value="42"', "0042"),
    ],
)


def read(tmp_path, files, site=SITE):
    return read_transfer(tmp_path, {"objects/a": "a", "objects/b": "b"} | files, site)


@pytest.mark.parametrize("name", ["metadata.xlsx", "Metadata.XLS", "metadata.ods", "metadata.csv"])
def test_every_kind_of_workbook_is_read_as_it_is_shown(tmp_path, name):
    content = {"XLS": xls([HEADER, ROW]), "ods": ODS}.get(name[-3:]) or xlsx([HEADER, ROW])
    data = read(tmp_path, {f"metadata/{name}": content})
    assert ([field.value for field in data.descriptions["objects/a"].dublin_core], list(data.problems)) == (
        SHOWN,
        [],
    )


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        (1970.0, "General", "1970"),
        (0.1 + 0.2, "General", "0.3"),
        (9780306406157.0, "General", "9780306406157"),
        (12.5, "0.00", "12.50"),
        (2.675, "0.00", "2.68"),
        (-1234567.8, "#,##0", "-1,234,568"),
        (-5, "0;(0)", "(5)"),
        (0.125, "0.0%", "12.5%"),
        (7, '"MS "000', "MS 007"),
        (1974012, "0000\\-000", "1974-012"),
        (3.5, "[$£-809]#,##0.00_)", "£3.50"),
        (3.5, "0.00E+00", "3.5"),
        (12, "@", "12"),
        ("A", '"Box "@', "Box A"),
        (True, "General", "TRUE"),
        (datetime(1921, 3, 4), "yyyy", "1921"),
        (datetime(1921, 3, 4), "yyyy-mm-dd h:mm:ss", "1921-03-04"),
        (datetime(1921, 3, 4, 5, 6), "m/d/yy h:mm", "1921-03-04T05:06:00"),
        (time(5, 6), "h:mm", "05:06"),
    ],
)
def test_a_format_code_is_applied(value, code, shown):
    assert shown_value(value, code) == shown


def test_a_merged_restriction_holds_for_each_of_its_rows_and_a_date_needs_no_order(tmp_path):
    rows = [
        ["file", "basis", "grant_act", "grant_restriction", "grant_start_date"],
        ["a", "donor", "use", "disallow", (date(2010, 9, 8), "dd/mm/yyyy")],
        ["b", "donor", "use"],
    ]
    book = xlsx([["Fill in the next sheet"]], rows, merged="D2:D3")
    data = read(tmp_path, {"metadata/rights.xlsx": book, "metadata/file_labels.xls": xls([["a", 7]])})
    grants = [data.rights[f"objects/{name}"][0].grant for name in "ab"]
    assert grants == [Grant("use", "Disallow", "2010-09-08"), Grant("use", "Disallow")]
    assert said(data.problems) == 'metadata/rights.xlsx: its sheet "Sheet1" is not read, only "Sheet2".'
    assert (data.labels, validate_rights(book)) == ({"objects/a": "7"}, [])


def test_a_csv_is_read_in_the_place_of_the_workbook_beside_it(tmp_path):
    files = {"metadata/metadata.xlsx": xlsx([HEADER, ROW]), "metadata/metadata.csv": "filename,dc.title\na,A"}
    data = read(tmp_path, files)
    assert data.descriptions["objects/a"].dublin_core == [("dc:title", "A")]
    assert "metadata.xlsx: is kept but not read, as metadata.csv is" in said(data.problems)


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (xlsx([HEADER, ["a", '=CONCAT("x","y")']]), "line 2: has a formula without a result"),
        (xlsx([HEADER, ROW])[:-40], "is damaged, locked or of another kind"),
        (xls([HEADER, ROW])[:600], "is damaged, locked or of another kind"),
        (zipped({"word/document.xml": "<a/>"}), "of another kind"),
        (zipped({"content.xml": " " * 50_001}).replace(b" " * 50_001, b""), "workbook"),
        (ods([('table:number-columns-repeated="9999999"', "x")]), "limits.control_file_bytes"),
    ],
    ids=["formula", "cut-xlsx", "cut-xls", "document", "cut-ods", "repeats"],
)
def test_an_unusable_workbook_is_an_error(tmp_path, content, error):
    site = SITE._replace(limits=Limits(control_file_bytes=60_000))
    assert error in said(read(tmp_path, {"metadata/metadata.xlsx": content}, site).problems.errors)


def as_saved_by_calc(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = {name: archive.read(name) for name in archive.namelist()}
    book = parts["xl/workbook.xml"].replace(b"<workbookPr", b'<fileVersion appName="Calc"/><workbookPr')
    return zipped(parts | {"xl/workbook.xml": book})


@pytest.mark.parametrize("by_calc", [False, True])
@pytest.mark.parametrize("kind", ["xls", "xlsx"])
def test_early_dates_and_long_times_are_read_as_the_saving_program_shows_them(kind, by_calc):
    rows = [[(-18198, "dd/mm/yyyy"), (-18198, "yyyy"), (2, "dd/mm/yyyy"), (1.5, "[h]:mm:ss"), (0.5, "h:mm")]]
    if kind == "xls":
        content = xls(rows, "Calc" if by_calc else "Ann")
    else:
        content = as_saved_by_calc(xlsx(rows)) if by_calc else xlsx(rows)
    [(_, shown)] = read_sheets(content, "a", Limits())[0].rows()
    assert shown == ["1850-03-04", "1850", "1900-01-01" if by_calc else "1900-01-02", "36:00:00", "12:00"]


def test_a_date_that_is_shown_without_its_year_keeps_its_day():
    content = ods([('office:date-value="1921-03-04"', "4 Mar")])
    assert read_sheets(content, "a", Limits())[0].rows() == [(1, ["1921-03-04"])]


def test_a_failed_formula_is_warned_of(tmp_path):
    data = read(tmp_path, {"metadata/metadata.xlsx": xlsx([HEADER, ["a", "#N/A"]])})
    assert "line 2: a formula has failed, and its #N/A is read as text" in said(data.problems.warnings)
