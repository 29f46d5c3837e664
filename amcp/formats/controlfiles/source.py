"""One control file while it is read: its content in any form, and the place for its problems."""

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from amcp.formats.controlfiles import tables
from amcp.formats.controlfiles.model import PACKAGE, ControlData
from amcp.formats.controlfiles.paths import Contents, Found, Match, Resolver
from amcp.formats.problems import Refusal
from amcp.formats.text import read_bytes, read_text, refuse_too_many_values
from amcp.script import File, Site

if TYPE_CHECKING:
    from lxml import etree

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

WHOLE_PACKAGE = File(0, PACKAGE, "objects", "objects")

IsEntry = Callable[[tables.Row, tables.Row], bool]
"""Given the header and a line within a cell: whether that may be an entry which must not be lost."""


class JsonObject(list[tuple[str, object]]):
    """The pairs of an object, so that a key which is given twice loses neither value."""


@dataclass
class ControlFile:
    path: Path
    name: str
    """As the user knows it, such as `metadata/rights.csv`."""
    site: Site
    contents: Contents
    data: ControlData
    revises: bool = False
    """It was added to a SIP or to a re-ingest, so an empty cell says something."""

    def error(self, cause: str, line: int = 0) -> None:
        self.data.problems.error(self.name, cause, line)

    def warning(self, cause: str, line: int = 0) -> None:
        self.data.problems.warning(self.name, cause, line)

    def text(self) -> str:
        return read_text(self.path, self.name, self.site.limits, self.data.problems, self.site.code_page)

    def table(self, is_known: Callable[[str], bool], *, is_entry: IsEntry | None = None) -> tables.Table:
        """A row that stray quotation marks have swallowed is a warning, or an error if it `is_entry`."""
        content = read_bytes(self.path, self.name, self.site.limits)
        table = tables.table_in(content, self.name, self.site, self.data.problems, is_known)
        self._report_swallowed(table.header, table.rows, is_entry)
        return table

    def rows(self) -> list[tables.Row]:
        content = read_bytes(self.path, self.name, self.site.limits)
        rows = tables.rows_in(content, self.name, self.site, self.data.problems)
        self._report_swallowed(rows[0] if rows else tables.Row(0, []), rows)
        return rows

    def _report_swallowed(
        self, header: tables.Row, rows: list[tables.Row], is_entry: IsEntry | None = None
    ) -> None:
        suspects = list(tables.rows_within_cells(rows, tables.path_column(header)))
        matches = self.resolve(path for _, path in suspects)
        for row, path in suspects:
            if matches[path].found is not Found.NOTHING:
                report = self.error if is_entry and is_entry(header, row) else self.warning
                report(tables.swallowed(path), row.line)
            elif path.startswith("objects/"):
                self.warning(tables.swallowed(path), row.line)

    def json_objects(self) -> list[JsonObject]:
        """An array of objects, or the lone object that PowerShell writes for an array of one.

        Numbers stay as they were written.
        """
        text = self.text()
        refuse_too_many_values(text, ",[{", self.name, self.site.limits)
        if not text.strip():
            self.warning("is empty")
            return []
        try:
            value = json.loads(
                text,
                object_pairs_hook=JsonObject,
                parse_int=str,
                parse_float=str,
                parse_constant=lambda _: None,
                strict=False,
            )
        except json.JSONDecodeError as error:
            raise Refusal(
                self.name, f"is not valid JSON ({error.msg}, column {error.colno})", error.lineno
            ) from error
        except RecursionError as error:
            raise Refusal(self.name, "is nested too deeply") from error
        objects = value if type(value) is list else [value]
        if not all(isinstance(item, JsonObject) for item in objects):
            raise Refusal(self.name, "must be a JSON array of objects")
        return objects

    def xml(self) -> "etree._Element":
        from amcp.formats.safexml import parse_xml

        return parse_xml(self.text(), self.name, self.site.limits)

    def value(self, text: str, line: int = 0) -> str:
        """Trimmed, and fit for XML."""
        text = text.strip()
        if not (found := NOT_IN_XML.search(text)):
            return text
        self.warning(f"U+{ord(found.group()):04X} cannot be written in XML and is replaced in the METS", line)
        return NOT_IN_XML.sub(lambda bad: "\n" if bad.group() in "\v\f" else "\ufffd", text)

    def resolve(self, spellings: Iterable[str], *, from_objects: bool = False) -> dict[str, Match]:
        return Resolver(self.contents).resolve(spellings, from_objects=from_objects)

    def target(
        self, spelling: str, match: Match, line: int, *, required: bool = False, directories: bool = True
    ) -> File | None:
        """What an entry is about. If that is nothing, a warning; or an error if a match is `required`."""
        if match.found is Found.FILE or (directories and match.found is Found.DIRECTORY):
            return match.file
        if directories and match.found is Found.PACKAGE:
            return WHOLE_PACKAGE
        if match.found is Found.INSIDE_FILE and not self.contents.registered:
            return None  # it is looked for again when packages have been extracted
        if (
            match.found is Found.NOTHING
            and re.split(r"[/\\]", spelling.strip())[-1] in self.site.removable_files
        ):
            match = Match(Found.REMOVED)  # a re-ingest or a rebuilt database has no record of it
        if required and match.found not in (Found.REMOVED, Found.OTHER_FILE):
            self.error(match.explain(spelling), line)
        else:
            self.warning(f"{match.explain(spelling)}, so its entry is not used", line)
        return None
