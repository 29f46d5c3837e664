"""Reading a text file, however it was saved."""

import codecs
import mmap
import os
import re
import stat
from pathlib import Path

from amcp.formats.problems import Problems, Refusal
from amcp.script import Limits

# A file of very short lines or cells takes many times its size in memory, so these are limited with it.
BYTES_PER_LINE = 64
BYTES_PER_CELL = 16
PEEKED_BYTES = 2048

ZIP, COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
LINE_END = re.compile(r"\r\n|\r|\n")

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_NOT_TEXT = {
    ZIP: "a workbook or zip file",
    COMPOUND_FILE: "an Office document",
    b"{\\rtf": "rich text",
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "compressed",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
_STRAY = re.compile("[\udc80-\udcff]")
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


def read_text(path: Path, name: str, limits: Limits, problems: Problems, code_page: str = "") -> str:
    return decode(read_bytes(path, name, limits), name, limits, problems, code_page)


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


def mentions(path: Path, *texts: str) -> bool:
    """Whether a file holds one of these. Searching its bytes spares most deposits the reading of a METS."""
    if not path.stat().st_size:
        return False
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return any(content.find(text.encode()) >= 0 for text in texts)


def is_workbook(data: bytes) -> bool:
    """Whether a file starts as one does. Its name does not count, because people rename them to .csv."""
    return data.startswith((ZIP, COMPOUND_FILE))


def peek(path: Path | str) -> str:
    """The start of a file as text, good enough to recognise a header in. Empty if it cannot be read."""
    try:
        with open(path, "rb") as stream:
            return start_as_text(stream.read(PEEKED_BYTES))
    except OSError:
        return ""


def start_as_text(start: bytes) -> str:
    start = start[:PEEKED_BYTES]
    encoding = "" if _DECLARED.match(start) else _marked_encoding(start)
    return start.decode(encoding or "utf-8-sig", "replace")


def decode(data: bytes, name: str, limits: Limits, problems: Problems, code_page: str = "") -> str:
    """`code_page` is the site's, for text that is not Unicode. Without one it is detected."""
    for signature, what in _NOT_TEXT.items():
        if data.startswith(signature):
            raise Refusal(name, f"is {what}, not plain text; save it as UTF-8 text")
    if encoding := _marked_encoding(data):
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError) as error:
            raise Refusal(name, f"cannot be read as {encoding}, which it is marked as ({error})") from error
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = _decode_legacy(data, name, problems, code_page)
    _refuse_too_many(max(text.count("\n"), text.count("\r")), "lines", BYTES_PER_LINE, name, limits)
    # Files that were joined have a mark at each seam; DOS tools end theirs with Ctrl-Z.
    return text.lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a\0")


def _decode_legacy(data: bytes, name: str, problems: Problems, stated: str) -> str:
    from amcp.formats import code_pages

    lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
    foreign = [number for number, line in enumerate(lines) if not line.isascii()]
    legacy = [number for number in foreign if _STRAY.search(_as_utf8(lines[number]))]
    # In a file that two programs have written to, the UTF-8 stays UTF-8. Elsewhere it is an accident.
    is_mixed = 4 * (len(foreign) - len(legacy)) >= len(foreign) or data.startswith(codecs.BOM_UTF8)
    numbers = legacy if is_mixed else foreign
    first = numbers[0]
    try:
        page = (
            stated
            or _page_of_slips(data)
            or code_pages.detect(b"".join(_without_utf8_words(lines[n]) for n in numbers))
        )
    except code_pages.InDoubtError as error:
        cause = f"is not UTF-8, and {error}; save it as UTF-8, or name its code page in the setting code_page"
        raise Refusal(name, cause, first + 1) from None
    shown = code_pages.name_of(page)
    texts = list(map(_as_utf8, lines))
    for number in numbers:
        try:
            is_western = page == code_pages.WESTERN
            texts[number] = (
                stray_bytes_as_windows(texts[number]) if is_western else lines[number].decode(page)
            )
        except UnicodeError:
            cause = (
                f"is neither UTF-8 nor {shown}{' (the setting code_page)' * bool(stated)}; save it as UTF-8"
            )
            raise Refusal(name, cause, number + 1) from None
    if not stated:
        word = next(word for word in re.split(r'[\x00-\x20,;"]', texts[first]) if not word.isascii())
        cause = f'is not UTF-8, so {shown} was assumed; check "{word[-40:]}", or set code_page'
        problems.warning(name, cause, first + 1)
    return "".join(texts)


def _page_of_slips(data: bytes) -> str:
    """Windows-1252 for UTF-8 with a lone byte here and there, which no detection can judge; else empty."""
    text = _as_utf8(data)
    outside_ascii = len(text) - len(text.encode("ascii", "ignore"))
    is_utf8 = outside_ascii > 4 * sum(1 for _ in _STRAY.finditer(text))
    return "cp1252" if is_utf8 and not re.search(f"{_STRAY.pattern}{{3}}", text) else ""


def _as_utf8(line: bytes) -> str:
    return line.decode(errors="surrogateescape")


def _without_utf8_words(line: bytes) -> bytes:
    """Leave out the words that were pasted in as UTF-8, which would mislead the detection."""
    words = re.split(rb"(?<=[ ,;])", line)
    return b"".join(word for word in words if word.isascii() or _STRAY.search(_as_utf8(word)))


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
