"""Reading a text file, however it was saved."""

import codecs
import os
import re
import stat
from pathlib import Path

from amcp.formats.problems import Problems, Refusal
from amcp.script import Limits

# A file of very short lines or cells takes many times its size in memory, so these are limited with it.
BYTES_PER_LINE = 64
BYTES_PER_CELL = 16

LINE_END = re.compile(r"\r\n|\r|\n")

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip file",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"{\\rtf": "rich text",
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "compressed",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
_STRAY = re.compile("[\udc80-\udcff]")
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


def read_text(path: Path, name: str, limits: Limits, problems: Problems) -> str:
    return decode(read_bytes(path, name, limits), name, limits, problems)


def read_bytes(path: Path, name: str, limits: Limits) -> bytes:
    try:
        status = os.lstat(path)
        if not stat.S_ISREG(status.st_mode):
            raise Refusal(name, "is not a regular file")
        if status.st_size > limits.control_file_bytes:
            raise Refusal(
                name, f"is larger than {limits.control_file_bytes:,} bytes (limits.control_file_bytes)"
            )
        return path.read_bytes()
    except OSError as error:
        raise Refusal(name, f"the file cannot be read ({error.strerror})") from error


def decode(data: bytes, name: str, limits: Limits, problems: Problems) -> str:
    for signature, what in _NOT_TEXT.items():
        if data.startswith(signature):
            raise Refusal(name, f"is {what}, not plain text; save it as UTF-8 text")
    if encoding := _marked_encoding(data):
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError) as error:
            raise Refusal(name, f"cannot be read as {encoding}, which it is marked as ({error})") from error
    else:
        text = data.decode(errors="surrogateescape")
        if stray := _STRAY.search(text):
            line = text.count("\n", 0, stray.start()) + 1
            problems.warning(
                name, "is not UTF-8, so Windows-1252 was assumed; check its accented letters", line
            )
            text = stray_bytes_as_windows(text)
    _refuse_too_many(max(text.count("\n"), text.count("\r")), "lines", BYTES_PER_LINE, name, limits)
    # Files that were joined have a mark at each seam; DOS tools end theirs with Ctrl-Z.
    return text.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a\0")


def stray_bytes_as_windows(text: str) -> str:
    return text.translate(_WINDOWS)


def refuse_too_many_values(text: str, separators: str, name: str, limits: Limits) -> None:
    _refuse_too_many(sum(map(text.count, separators)), "values", BYTES_PER_CELL, name, limits)


def _refuse_too_many(number: int, what: str, bytes_each: int, name: str, limits: Limits) -> None:
    if number > (most := limits.control_file_bytes // bytes_each):
        raise Refusal(name, f"has more than {most:,} {what} (limits.control_file_bytes)")


def _marked_encoding(data: bytes) -> str:
    """What a byte-order mark, the zeros of UTF-16 or an XML declaration say, unless that is UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:64]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if len(data) % 2 == 0 and abs(even - odd) * 4 > len(head):
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    if (declared := _DECLARED.match(data)) and not declared[1].lower().startswith((b"utf", b"us-ascii")):
        return declared[1].decode()
    return ""
