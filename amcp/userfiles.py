"""Reading the settings and workflow files that people edit, and wording what is wrong with them."""

import codecs
import difflib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from amcp.errors import UsageError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """UTF-8, or what a byte-order mark says, with any line ends."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}.") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}, line {line}: this is not UTF-8 text; save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def suggestion(word: str, known: Iterable[str], likeness: float = 0.6) -> str:
    close = difflib.get_close_matches(word, list(known), n=1, cutoff=likeness)
    return f' (did you mean "{close[0]}"?)' if close else ""


def describe_invalid(error: Mapping[str, Any], name: str, known_keys: Iterable[str]) -> str:
    """One of pydantic's errors in plain words, without a final full stop."""
    if error["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return f'unknown key "{name}"{suggestion(str(error["loc"][-1]), known_keys)}'
    if error["type"] == "missing":
        return f'"{name}" is missing'
    message = str(error["msg"])
    if error["type"] == "value_error":
        return message.removeprefix("Value error, ")
    if error["type"] in ("model_type", "dict_type", "arguments_type"):
        message = "Input should hold keys and values"
    given = f", not {error['input']!r}" if isinstance(error["input"], str | int | float) else ""
    return f'"{name}" {message.removeprefix("Input ").partition(", unable")[0]}{given}'
