"""rights.csv: one PREMIS rights statement a row."""

from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from amcp.formats.controlfiles import tables
from amcp.formats.controlfiles.dates import AmbiguousDateError, DateError, iso_date
from amcp.formats.controlfiles.model import Basis, Grant, Rights, Withdrawal
from amcp.formats.controlfiles.paths import Found, delivered_name
from amcp.formats.controlfiles.ready_made import moved_derivatives
from amcp.formats.controlfiles.source import ControlFile
from amcp.formats.controlfiles.tables import Row, Table, column_key
from amcp.formats.problems import Problem, Problems, Refusal
from amcp.script import Limits, Site

UNKNOWN = "unknown"

_BASES: dict[str, Basis] = {basis.lower(): basis for basis in get_args(Basis)} | {
    "licence": "License",
    "institutionalpolicy": "Policy",
    "donoragreement": "Donor",
    # The codes that end the URIs of PREMIS's vocabulary
    "cop": "Copyright",
    "ins": "Policy",
    "lic": "License",
    "oth": "Other",
    "sta": "Statute",
}
_RESTRICTIONS = {
    **dict.fromkeys(("allow", "allowed", "permission"), "Allow"),
    **dict.fromkeys(("disallow", "disallowed", "prohibition"), "Disallow"),
    "conditional": "Conditional",
}
_YES, _NO = ("yes", "y", "true", "x", "1", "withdraw", "withdrawn"), ("", "no", "n", "false", "0")
_OF_SOME_BASES: dict[str, tuple[Basis, ...]] = {
    "status": ("Copyright",),
    "jurisdiction": ("Copyright", "Statute"),
    "determination_date": ("Copyright", "Statute"),
    "terms": ("License",),
    "citation": ("Statute",),
}
_REQUIRED = {"Copyright": ("status", "jurisdiction"), "Statute": ("jurisdiction", "citation")}
_REFUSED_WHEN_STRICT = {"Copyright": ("terms", "citation"), "Statute": ("terms", "status")}
_GRANT = ("grant_act", "grant_restriction", "grant_start_date", "grant_end_date", "grant_note")
_DOCUMENTATION = ("doc_id_type", "doc_id_value", "doc_id_role")
_NAMES = (
    *("file", "basis", *_OF_SOME_BASES, "start_date", "end_date", "note"),
    *(*_GRANT, *_DOCUMENTATION, "withdraw"),
)
_PREMIS_NAMES = {
    "rightsBasis": "basis",
    "copyrightStatus": "status",
    "licenseTerms": "terms",
    "statuteCitation": "citation",
    "act": "grant_act",
    "restriction": "grant_restriction",
    "rightsGrantedNote": "grant_note",
}
_COLUMNS = {column_key(name): name for name in _NAMES} | {
    **dict.fromkeys(tables.PATH_HEADINGS, "file"),
    **{column_key(term): name for term, name in _PREMIS_NAMES.items()},
}


def read_rights_csv(source: ControlFile) -> None:
    data = source.data
    rows = list(
        _cells_by_column(source.table(_is_column, is_entry=_may_be_statement), source.name, data.problems)
    )
    matches = source.resolve(cells["file"] for _, cells in rows)
    moved = moved_derivatives(source.contents, matches)
    for line, cells in rows:
        path = cells.pop("file")
        values = {column: source.value(cell, line) for column, cell in cells.items()}
        row = _Statement(values, source.name, line, data.problems, source.site.date_order, strict=False)
        statement, match = row.read(), matches[path]
        if match.found is Found.OTHER_FILE and match.file and match.file.use == "preservation":
            match = match._replace(found=Found.FILE)
        copies = moved.get(path, [])
        is_moved_away = copies and match.found not in (Found.FILE, Found.DIRECTORY)
        target = None if is_moved_away else source.target(path, match, line, required=True)
        if not statement:
            continue
        for key in dict.fromkeys(each.path for each in (target, *copies) if each):
            if row.withdraws:
                data.withdrawals.setdefault(key, []).append(Withdrawal(statement, source.name, line))
            else:
                data.rights.setdefault(key, []).append(statement)
        if target and match.found is Found.FILE:
            data.named_files.setdefault(delivered_name(target), []).append(target.path)
        if any(copy.use == "access" for copy in copies):
            cause = "access copies leave the AIP, so the METS has no statement about"
            source.warning(f"{cause} {path}; name the original to record one", line)


def validate_rights(
    content: bytes | str, limits: Limits | None = None, site: Site | None = None
) -> list[Problem]:
    """The errors in a rights.csv, by the stricter rules of the REST validator. Paths are not looked up."""
    name, problems = "rights.csv", Problems()
    site = site or Site(Path(), limits=limits or Limits())
    try:
        data = content.encode(errors="replace") if isinstance(content, str) else content
        table = tables.table_in(data, name, site, problems, _is_column)
        for row, path in tables.rows_within_cells(table.rows, tables.path_column(table.header)):
            if tables.is_like_a_path(path) and _may_be_statement(table.header, row):
                problems.error(name, tables.swallowed(path), row.line)
        for line, cells in _cells_by_column(table, name, problems):
            values = {key: cell.strip() for key, cell in cells.items()}
            _Statement(values, name, line, problems, site.date_order, strict=True).read()
        if not table.header.cells:
            problems.error(name, "is empty")
    except Refusal as refusal:
        problems.add(refusal.problem)
    return problems.errors


def basis_named(term: str) -> Basis | None:
    """A basis by Archivematica's word for it, or by PREMIS's term or URI."""
    return _BASES.get(column_key(term.rstrip("/").rpartition("/rightsBasis/")[2]))


def restriction_named(term: str) -> str:
    """`Allow`, `Disallow` or `Conditional` in any of their spellings; any other text as it is."""
    return _RESTRICTIONS.get(term.lower(), term)


def _is_column(heading: str) -> bool:
    return column_key(heading) in _COLUMNS


def _may_be_statement(header: Row, row: Row) -> bool:
    """A line of a note may begin with a file's name too, but has no basis in that column."""
    columns = [_COLUMNS.get(column_key(heading)) for heading in header.cells]
    cell = row.cell(columns.index("basis")).strip() if "basis" in columns else ""
    return not cell or basis_named(cell) is not None


def _cells_by_column(table: Table, name: str, problems: Problems) -> Iterator[tuple[int, dict[str, str]]]:
    header = table.header
    columns = [_COLUMNS.get(column_key(heading), "") for heading in header.cells]
    if header.cells and not {"file", "basis"} <= set(columns):
        raise Refusal(name, "needs a header with the columns file and basis", header.line)
    for position, (heading, column) in enumerate(zip(header.cells, columns, strict=True)):
        if heading.strip() and not column:
            problems.error(
                name, f'"{heading}" is not a column of rights.csv ({", ".join(_NAMES)})', header.line
            )
        elif column and columns.index(column) != position:
            problems.error(name, f"the column {column} is there twice", header.line)
        elif not column and any(row.cell(position).strip() for row in table.rows):
            problems.error(name, f"column {position + 1} has values but no heading", header.line)
    for row in table.rows:
        cells = dict.fromkeys(_NAMES, "") | dict(zip(columns, row.cells, strict=False))
        if cells["file"].strip():
            yield row.line, cells
        else:
            problems.error(name, "the row names no file; write objects for the whole transfer", row.line)


class _Statement:
    """Reads one row. `strict` makes errors of what a run mends with a warning."""

    def __init__(
        self,
        cells: dict[str, str],
        name: str,
        line: int,
        problems: Problems,
        date_order: str,
        *,
        strict: bool,
    ) -> None:
        self.cells = cells
        self.name = name
        self.line = line
        self.problems = problems
        self.date_order = date_order
        self.strict = strict
        self.withdraws = cells["withdraw"].lower() in _YES

    def read(self) -> Rights | None:
        cells = self.cells
        basis = basis_named(cells["basis"])
        if basis is None:
            self._error(f'the basis "{cells["basis"]}" is not one of {", ".join(get_args(Basis)).lower()}')
            return None
        if cells["withdraw"].lower() not in (*_YES, *_NO):
            self._error(f'withdraw is "{cells["withdraw"]}"; write yes, or leave it empty')
        for column, bases in _OF_SOME_BASES.items():
            if cells[column] and basis not in bases:
                refused = column in _REFUSED_WHEN_STRICT.get(basis, ())
                self._mend(f"{column} does not apply to the basis {basis.lower()}", "it is not used", refused)
                cells[column] = ""
        for column in _REQUIRED.get(basis, ()):
            self._require(column, f"the basis {basis.lower()}", refused=True)
        for column in _DOCUMENTATION[:2] if any(cells[column] for column in _DOCUMENTATION) else ():
            self._require(column, "a documentation identifier")
        dates = self._period("start_date", "end_date")
        if basis == "License" and not any((cells["note"], cells["doc_id_type"], *dates)):
            self._require("terms", "a license with no other detail")
        return Rights(
            basis,
            cells["status"],
            country_code(cells["jurisdiction"]) if basis == "Copyright" else cells["jurisdiction"],
            self._date("determination_date"),
            cells["terms"],
            cells["citation"],
            *dates,
            cells["note"],
            cells["doc_id_type"],
            cells["doc_id_value"],
            cells["doc_id_role"],
            self._grant(),
        )

    def _grant(self) -> Grant | None:
        cells = self.cells
        restriction = restriction_named(cells["grant_restriction"]).capitalize()
        if restriction not in ("", "Allow"):  # leaving it out would open the file
            self._require("grant_act", "a grant", refused=True)
        if not cells["grant_act"]:
            if any(cells[column] for column in _GRANT):
                self._mend("a grant needs a grant_act", "the other grant cells are not used", refused=True)
            return None
        dates = self._period("grant_start_date", "grant_end_date")
        if restriction and restriction not in ("Allow", "Disallow", "Conditional"):
            self._error(f'the grant_restriction "{restriction}" is not one of allow, disallow, conditional')
        elif not restriction and not self.withdraws and (self.strict or any(dates)):
            self._error("the grant needs a grant_restriction: allow, disallow or conditional")
        return Grant(cells["grant_act"], restriction, *dates, cells["grant_note"])

    def _period(self, start_column: str, end_column: str) -> tuple[str, str]:
        start = self._date(start_column)
        end = "OPEN" if self.cells[end_column].lower() == "open" else self._date(end_column)
        if end and not start:
            self._mend(f"{end_column} has no {start_column}", f'the start is recorded as "{UNKNOWN}"')
        elif start[:4].isdigit() and end[:4].isdigit() and end[: len(start)] < start[: len(end)]:
            self._mend(f"the {end_column} is before the {start_column}", "both are recorded as written")
        return start or (end and UNKNOWN), end

    def _date(self, column: str) -> str:
        text = self.cells[column]
        try:
            date = text and iso_date(text, self.date_order)
        except DateError as error:
            setting = ", or set date_order" if isinstance(error, AmbiguousDateError) else ""
            self._error(f'the {column} "{text}" {error}; write it as YYYY-MM-DD{setting}')
            return text
        if date is None:
            self._mend(f'the {column} "{text}" is not a date', "it is recorded as written")
        return date or text

    def _require(self, column: str, what: str, refused: bool = False) -> None:
        if not self.cells[column]:
            if not self.withdraws:
                self._mend(f"{what} needs a {column}", f'it is recorded as "{UNKNOWN}"', refused)
            self.cells[column] = UNKNOWN

    def _mend(self, fault: str, remedy: str, refused: bool = False) -> None:
        if refused and self.strict:
            self._error(fault)
        else:
            self.problems.warning(self.name, f"{fault}; {remedy}", self.line)

    def _error(self, cause: str) -> None:
        self.problems.error(self.name, cause, self.line)


def country_code(jurisdiction: str) -> str:
    """A country's ISO 3166 code; any other jurisdiction as it is."""
    from iso3166 import countries_by_name

    country = countries_by_name.get(jurisdiction.upper())
    return country.alpha2 if country else jurisdiction
