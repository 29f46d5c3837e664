"""checksum.md5 and its siblings, as md5sum, BSD md5, hashdeep, Windows and spreadsheets write them."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import groupby
from typing import NamedTuple

from amcp.formats.controlfiles.model import ExpectedChecksum
from amcp.formats.controlfiles.paths import PATH_MAX, Found, delivered_name
from amcp.formats.controlfiles.source import ControlFile
from amcp.formats.controlfiles.tables import ROWS_TO_JUDGE, Row, column_key, read_rows, rows_in
from amcp.formats.problems import Problems
from amcp.formats.text import LINE_END, decode, is_workbook, read_bytes
from amcp.script import File

Digests = Callable[[File, list[str]], list[str]]
"""Gives a file's hex digest in each of these algorithms."""

ALGORITHMS = {32: "md5", 40: "sha1", 56: "sha224", 64: "sha256", 96: "sha384", 128: "sha512"}
"""By the length of a digest."""

_HEADINGS = "algorithm|hash|checksum|digest|value|path|file|name|filename|size|md5|sha-?\\d+"
_NO_ENTRY = re.compile(rf"\s*(#|;|%%%%|sep=)|(?:[\s\",;|_-]|(?:{_HEADINGS})\b)*+$", re.IGNORECASE)
_CERTUTIL = re.compile(
    r"^\w+ hash of (?:file )?(?P<path>.+):\n(?P<digest>[0-9a-fA-F ]+)$(?:\nCertUtil: .*successfully\.)?", re.M
)
_FORMAT_LIST = re.compile(
    r"^(?:Algorithm +: \w+ *\n)?Hash +: (?P<digest>.+(?:\n +\S.*)*+)\nPath +: (?P<path>.+(?:\n +\S.*)*+)",
    re.M,
)
_ESCAPES = {"\\\\": "\\", "\\n": "\n", "\\r": "\r"}
_DIGEST = re.compile(r"(?<![0-9a-z])[0-9a-f]{32,128}(?![0-9a-z])", re.IGNORECASE)
_DIGEST_HEADING = re.compile(r"(file)?(md5|sha\d*|hash|checksum|digest)(hash|checksum|digest|sum|value)?")
# The whole path first. DROID has a bare name beside it.
_PATH_HEADINGS = (
    "filepath",
    "fullpath",
    "relativepath",
    "path",
    "filenames",
    "filename",
    "file",
    "name",
    "uri",
)


class Listed(NamedTuple):
    """One entry of a checksum list."""

    line: int
    digest: str
    path: str
    """Empty if a sidecar gives the digest alone."""

    @property
    def algorithm(self) -> str:
        return ALGORITHMS[len(self.digest)]


def read_checksum_list(source: ControlFile) -> None:
    algorithm = source.name.rpartition(".")[2].lower()
    entries = entries_of(source, algorithm)
    matches = source.resolve((entry.path for entry in entries), from_objects=True)
    listed = set()
    for number, digest, path in entries:
        match = matches[path]
        if match.file and source.contents.location(match.file) == source.path:
            source.warning("lists itself, which cannot be checked", number)
        elif match.file and match.found in (Found.FILE, Found.OTHER_FILE):
            listed.add(match.file.uuid)
            source.data.checksums.append(ExpectedChecksum(match.file, algorithm, digest, source.name, number))
        elif match.found is not Found.REMOVED:
            cut = path.rstrip().endswith(("...", "\u2026"))
            hint = "; PowerShell has cut the path short, which Export-Csv does not" if cut else ""
            source.error(match.explain(path) + hint, number)
    for file in source.contents.files() if entries else ():
        if (
            file.uuid not in listed
            and source.contents.is_content(file)
            and file.name not in source.site.removable_files
        ):
            source.warning(f"does not list {delivered_name(file)}, so that file is not checked against it")


class Compared(NamedTuple):
    expected: ExpectedChecksum
    actual: str

    @property
    def matches(self) -> bool:
        return self.actual == self.expected.digest


def compare(expected: Iterable[ExpectedChecksum], digests: Digests, problems: Problems) -> Iterator[Compared]:
    """Read each file once. A mismatch is an error, or a warning if its checksum is not binding."""
    for file, group in groupby(sorted(expected), key=lambda checksum: checksum.file):
        checksums = list(group)
        algorithms = sorted({checksum.algorithm for checksum in checksums})
        actual = dict(zip(algorithms, digests(file, algorithms), strict=True))
        for checksum in checksums:
            compared = Compared(checksum, actual[checksum.algorithm])
            if not compared.matches:
                cause = (
                    f"the {checksum.algorithm} of {delivered_name(file)} is {compared.actual}, "
                    f"not {checksum.digest}"
                )
                (problems.error if checksum.binding else problems.warning)(
                    checksum.list_name, cause, checksum.line
                )
            yield compared


def verify(
    expected: Iterable[ExpectedChecksum], digests: Digests, problems: Problems
) -> list[ExpectedChecksum]:
    """As `compare`. Returns the checksums that are right, one for each file and list."""
    right = (each.expected for each in compare(expected, digests, problems) if each.matches)
    return list({(checksum.file.uuid, checksum.list_name): checksum for checksum in right}.values())


def entries_of(source: ControlFile, algorithm: str = "") -> list[Listed]:
    """The entries of a list in any form. Without an algorithm, the length of each digest tells it."""
    content = read_bytes(source.path, source.name, source.site.limits)
    if is_workbook(content):
        rows = rows_in(content, source.name, source.site, source.data.problems)
        lines = [(row.line, "\t".join(row.cells).rstrip()) for row in rows]
    else:
        text = decode(content, source.name, source.site.limits, source.data.problems, source.site.code_page)
        lines = list(enumerate(_one_line_an_entry(text), 1))
        rows = read_rows(text, source.name) if has_checksum_header(text) else []
    errors = len(source.data.problems.errors)
    header = next((row for row in rows[:ROWS_TO_JUDGE] if _columns(row.cells)), None)
    entries = list(
        _below(source, header, rows, dict(lines), algorithm)
        if header
        else _in_lines(source, lines, algorithm)
    )
    if not entries and errors == len(source.data.problems.errors):
        source.error("has no checksums in it")
    return entries


def has_checksum_header(text: str) -> bool:
    """Whether the text starts as a table with a column of paths and one of digests, as DROID's does."""
    lines = LINE_END.split(text[:4000])[:5]
    return any(_columns(re.split(r"[,;\t|]", line)) for line in lines if not line.startswith(("%", "#")))


def _columns(headings: list[str]) -> tuple[int, list[int]] | None:
    """The column of the paths and those of the digests, if these cells are a header."""
    keys = list(map(column_key, headings))
    digests = [column for column, key in enumerate(keys) if _DIGEST_HEADING.fullmatch(key)]
    path = next((keys.index(key) for key in _PATH_HEADINGS if key in keys), None) if digests else None
    return None if path is None else (path, digests)


def _below(
    source: ControlFile, header: Row, rows: list[Row], lines: dict[int, str], algorithm: str
) -> Iterator[Listed]:
    path_column, digest_columns = _columns(header.cells) or (0, [])
    keys = list(map(column_key, header.cells))
    is_droid = "parentid" in keys
    for row in rows:
        if row.line <= header.line or row.cells == header.cells or row.cell(0).startswith(("# ", "##")):
            continue
        path = row.cell(path_column)
        if len(row.cells) > len(keys) == path_column + 1:  # a script did not quote a name with a comma
            path = ",".join(row.cells[path_column:]).rstrip(",")
        cells = [cell for column in digest_columns if (cell := row.cell(column).strip().lower())]
        # DROID lists folders, which have no digest, and the members of archive files.
        if is_droid and (not cells or "!/" in "".join(row.cells[:3]) or not path):
            continue
        digests = [cell for cell in cells if _DIGEST.fullmatch(cell) and _is_of(cell, algorithm)]
        if digests and path.strip():
            yield from (Listed(row.line, digest, path) for digest in digests)
        elif algorithm:  # a comment, or a line of md5sum's below a heading
            yield from _in_lines(source, [(row.line, lines.get(row.line, ",".join(row.cells)))], algorithm)
        elif cells:
            source.error(_unusable(",".join(row.cells), algorithm), row.line)


def _in_lines(source: ControlFile, lines: list[tuple[int, str]], algorithm: str) -> Iterator[Listed]:
    for number, line in lines:
        digests = _DIGEST.findall(line) if len(line) < 2 * PATH_MAX else []
        forms = (form for digest in digests if _is_of(digest, algorithm) for form in _forms(len(digest)))
        found = next(filter(None, (form.fullmatch(line) for form in forms)), None)
        if (not found or line.startswith(("# ", "##", "; "))) and _NO_ENTRY.match(line):
            continue
        if found:
            yield Listed(number, found["digest"].lower(), _path(found["path"], escaped=line.startswith("\\")))
        elif not algorithm and digests == [line.strip()] and _is_of(digests[0], ""):
            yield Listed(number, digests[0].lower(), "")
        else:
            source.error(_unusable(line, algorithm), number)


def _is_of(digest: str, algorithm: str) -> bool:
    return len(digest) in ALGORITHMS and algorithm in ("", ALGORITHMS[len(digest)])


def _unusable(line: str, algorithm: str) -> str:
    digits = [f" of {n} hexadecimal digits ({name})" for n, name in ALGORITHMS.items() if name == algorithm]
    return f'"{line[:200]}" is not a checksum{"".join(digits)} and a path'


def _one_line_an_entry(text: str) -> list[str]:
    """certutil and PowerShell's Format-List spread an entry over several lines. Line numbers are kept."""

    def joined(found: re.Match[str]) -> str:
        digest, path = "".join(found["digest"].split()), re.sub(r"\n +", "", found["path"])
        return f"{digest}  {path}" + "\n" * found.group().count("\n")

    return _FORMAT_LIST.sub(joined, _CERTUTIL.sub(joined, LINE_END.sub("\n", text))).split("\n")


@cache
def _forms(length: int) -> list[re.Pattern[str]]:
    digest = f'"?(?P<digest>[0-9a-f]{{{length}}})"?'
    name = ALGORITHMS[length].replace("sha", "sha2?-?")
    separator = r"(?: *+[,;|\t]\s*+| ++)"
    name_cell = rf'(?:[,;\t]"?{name}"?)?'
    other_digest = "[0-9a-f]{32,128},"
    forms = (
        rf"\\?{digest} [ *](?P<path>.+)",
        rf"\\?{name} ?\((?P<path>.+)\) ?= ?{digest}\s*",
        rf"\d+,(?:{other_digest})*?{digest},(?:{other_digest})*+(?P<path>.+)",
        rf'\s*+(?:"?{name}"?{separator})?{digest}{separator}\*?(?P<path>.+?){name_cell}[,;\t]*+',
        rf"(?P<path>.*?[^\s,;|]){name_cell}{separator}{digest}{name_cell}[\s,;]*",
    )
    return [re.compile(form, re.IGNORECASE) for form in forms]


def _path(text: str, escaped: bool) -> str:
    if escaped:  # md5sum marks a line whose name has a backslash or a line break
        return re.sub(r"\\[\\nr]", lambda found: _ESCAPES[found.group()], text)
    if len(quoted := text.strip()) > 2 and quoted[0] == quoted[-1] == '"':
        return quoted[1:-1].replace('""', '"')
    return text
