"""Reading a bag's tag files: the declaration, bag-info.txt and the lines of manifests."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from amcp.formats.problems import Problems, Refusal
from amcp.formats.text import LINE_END, read_bytes, stray_bytes_as_windows
from amcp.script import Limits

VERSIONS = ("0.93", "0.94", "0.95", "0.96", "0.97", "1.0")
LONGEST_LINE = 1 << 16


class Declaration(NamedTuple):
    version: str
    encoding: str

    @property
    def is_strict(self) -> bool:
        """Version 1.0 forbids several things that the drafts allowed."""
        return self.version == "1.0"


def read_declaration(folder: Path, limits: Limits) -> Declaration:
    name = "bagit.txt"
    if not (folder / name).exists():
        raise Refusal(name, "is missing, so this is not a valid bag")
    data = read_bytes(folder / name, name, limits)
    if data.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise Refusal(name, "begins with a byte-order mark, which BagIt forbids; save it as plain UTF-8")
    lines = [*LINE_END.split(data[:LONGEST_LINE].decode(errors="replace").rstrip()), ""]
    values = []
    for number, label in enumerate(("BagIt-Version", "Tag-File-Character-Encoding"), 1):
        if not (found := re.fullmatch(rf"{label}:[ \t]*(\S+)\s*", lines[number - 1], re.IGNORECASE)):
            raise Refusal(name, f'must be "{label}: ..."', number)
        values.append(found[1])
    version, encoding = values
    if version not in VERSIONS:
        raise Refusal(name, f"the version {version} is not one of {', '.join(VERSIONS)}", 1)
    try:
        "a".encode(encoding)
    except (LookupError, ValueError) as error:
        raise Refusal(name, f"the encoding {encoding} is not known", 2) from error
    return Declaration(version, encoding)


def read_bag_info(
    folder: Path, declaration: Declaration, limits: Limits, problems: Problems
) -> list[tuple[str, str]]:
    """Every field in order, repeated ones too."""
    name = "bag-info.txt"
    if not (folder / name).exists():
        return []
    read_bytes(folder / name, name, limits)  # for the limit on its size
    fields: list[tuple[str, list[str]]] = []
    for number, line in tag_lines(folder, name, declaration):
        if (readable := stray_bytes_as_windows(line)) != line:
            problems.warning(name, f"is not {declaration.encoding}, so Windows-1252 was assumed", number)
        label, colon, value = readable.partition(":")
        if line[0] in " \t" and fields:
            fields[-1][1].append(readable.strip())
        elif colon and label.strip():
            fields.append((label.strip(), [value.strip()]))
        else:
            problems.error(name, 'is not "Label: value", nor indented to continue one', number)
    return [(label, " ".join(parts).strip()) for label, parts in fields]


def tag_lines(folder: Path, name: str, declaration: Declaration) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers, as a stream."""
    path = folder / name
    if path.is_symlink() or not path.is_file():
        raise Refusal(name, "is not a regular file")
    try:
        with path.open(encoding=_byte_order(path, declaration.encoding), errors="surrogateescape") as stream:
            for number, line in enumerate(iter(lambda: stream.readline(LONGEST_LINE), ""), 1):
                if len(line) == LONGEST_LINE:
                    raise Refusal(name, f"is longer than {LONGEST_LINE:,} characters", number)
                if (line := line.removeprefix("\ufeff").rstrip("\n")).strip():
                    yield number, line
    except UnicodeError as error:
        raise Refusal(name, f"is not {declaration.encoding}, as bagit.txt says") from error
    except OSError as error:
        raise Refusal(name, f"the file cannot be read ({error.strerror})") from error


def _byte_order(path: Path, encoding: str) -> str:
    """Python will not stream UTF-16 that has no mark."""
    if codecs.lookup(encoding).name != "utf-16":
        return encoding
    with path.open("rb") as stream:
        start = stream.read(2)
    return "utf-16-be" if start == codecs.BOM_UTF16_BE or start[:1] == b"\0" else "utf-16-le"
