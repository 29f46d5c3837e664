"""checksum.md5 and its siblings, as md5sum, BSD md5, hashdeep, Windows and spreadsheets write them."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from amcp.formats.controlfiles.model import ExpectedChecksum
from amcp.formats.controlfiles.paths import PATH_MAX, Found, delivered_name
from amcp.formats.controlfiles.source import ControlFile
from amcp.formats.problems import Problems
from amcp.formats.text import LINE_END
from amcp.script import File

Digests = Callable[[File, list[str]], list[str]]
"""Gives a file's hex digest in each of these algorithms."""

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


class _Line(NamedTuple):
    number: int
    digest: str
    path: str


def read_checksum_list(source: ControlFile) -> None:
    algorithm = source.name.rpartition(".")[2].lower()
    lines = list(_lines(source, algorithm))
    matches = source.resolve((line.path for line in lines), from_objects=True)
    listed = set()
    for number, digest, path in lines:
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
    for file in source.contents.files() if lines else ():
        if (
            file.uuid not in listed
            and source.contents.is_content(file)
            and file.name not in source.site.removable_files
        ):
            source.warning(f"does not list {delivered_name(file)}, so that file is not checked against it")


def verify(
    expected: Iterable[ExpectedChecksum], digests: Digests, problems: Problems
) -> list[ExpectedChecksum]:
    """Read each file once. Returns the checksums that are right, one for each file and list."""
    right = {}
    for file, group in groupby(sorted(expected), key=lambda checksum: checksum.file):
        checksums = list(group)
        algorithms = sorted({checksum.algorithm for checksum in checksums})
        actual = dict(zip(algorithms, digests(file, algorithms), strict=True))
        for checksum in checksums:
            if actual[checksum.algorithm] == checksum.digest:
                right[file.uuid, checksum.list_name] = checksum
            else:
                cause = (
                    f"the {checksum.algorithm} of {delivered_name(file)} is {actual[checksum.algorithm]}, "
                    f"not {checksum.digest}"
                )
                problems.error(checksum.list_name, cause, checksum.line)
    return list(right.values())


def _lines(source: ControlFile, algorithm: str) -> Iterator[_Line]:
    length = hashlib.new(algorithm).digest_size * 2
    forms = _forms(algorithm, length)
    entries = 0
    for number, line in enumerate(_one_line_an_entry(source.text()), 1):
        found = next(filter(None, (form.fullmatch(line) for form in forms if len(line) < 2 * PATH_MAX)), None)
        if (not found or line.startswith(("# ", "##", "; "))) and _NO_ENTRY.match(line):
            continue
        entries += 1
        if found:
            yield _Line(number, found["digest"].lower(), _path(found["path"], escaped=line.startswith("\\")))
        else:
            cause = (
                f'"{line[:200]}" is not a checksum of {length} hexadecimal digits ({algorithm}) and a path'
            )
            source.error(cause, number)
    if not entries:
        source.error("has no checksums in it")


def _one_line_an_entry(text: str) -> list[str]:
    """certutil and PowerShell's Format-List spread an entry over several lines. Line numbers are kept."""

    def joined(found: re.Match[str]) -> str:
        digest, path = "".join(found["digest"].split()), re.sub(r"\n +", "", found["path"])
        return f"{digest}  {path}" + "\n" * found.group().count("\n")

    return _FORMAT_LIST.sub(joined, _CERTUTIL.sub(joined, LINE_END.sub("\n", text))).split("\n")


def _forms(algorithm: str, length: int) -> list[re.Pattern[str]]:
    digest = f'"?(?P<digest>[0-9a-f]{{{length}}})"?'
    name = algorithm.replace("sha", "sha2?-?")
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
