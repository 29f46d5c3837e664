"""Turning names and output, which may hold any bytes, into text that is safe to store and show."""

import re

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def _escape(match: re.Match[str]) -> str:
    point = ord(match.group())
    if 0xDC80 <= point <= 0xDCFF:  # a byte that was not UTF-8
        return f"\\x{point - 0xDC00:02x}"
    return f"\\x{point:02x}" if point < 0x80 else f"\\u{point:04x}"


def printable(text: str) -> str:
    """One line for a person to read, with control characters and stray bytes as `\\xNN`."""
    return text if text.isprintable() else _UNPRINTABLE.sub(_escape, text)


def storable(text: str) -> str:
    """The text with only what no database takes, NUL and stray bytes, as `\\xNN`."""
    return text if text.isascii() and "\0" not in text else _UNSTORABLE.sub(_escape, text)


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def size_in_words(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 1000:
            return counted(round(size), "byte") if unit == "bytes" else f"{size:.1f} {unit}"
        size /= 1000
    return f"{size:.1f} TB"


def describe_os_error(error: OSError) -> str:
    """The cause and the file, without Python's `[Errno 28]`."""
    cause = error.strerror or str(error)
    name = error.filename
    if isinstance(name, bytes):
        name = name.decode(errors="surrogateescape")
    return printable(f"{cause}: {name}" if name is not None else cause)
