"""The rule by which delivered names become names that every system can hold."""

import os
import re
import unicodedata
from collections.abc import Callable
from itertools import count

from amcp.script import NAME_MAX, shorten

_PROHIBITED = re.compile(r"[^A-Za-z0-9_.()-]")
# What a bag's manifest or XML cannot carry, or what readers of manifests trim or decode.
_UNWRITABLE = re.compile(r"[\\\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]|%(?=0[AaDd]|25)|\s\Z")
_PROHIBITED_IN_PATH = re.compile(r"[^A-Za-z0-9_.()/-]")
_STRAY_BYTE = re.compile("[\ud800-\udfff]")
_LONGEST_EXTENSION = 20


def is_plain(path: str) -> bool:
    """No name in this path would be changed."""
    return not _PROHIBITED_IN_PATH.search(path)


def safe_name(name: str, *, keep: bool = False, limit: int = NAME_MAX) -> str:
    """Plain ASCII; or with `keep`, the name as it is but for what no package can hold."""
    if keep:
        return _UNWRITABLE.sub("_", name)
    if not _PROHIBITED.search(name):
        return name
    changed = name
    if not name.isascii():
        from anyascii import anyascii

        changed = anyascii(unicodedata.normalize("NFC", _STRAY_BYTE.sub("_", name))) or name
    changed = _PROHIBITED.sub("_", changed)
    if not changed.strip("."):
        changed = "_" * len(changed)
    elif changed.startswith(".") and not name.startswith("."):  # would hide the file
        changed = "_" + changed
    return numbered(changed, 0, limit)


def numbered(name: str, number: int, limit: int = NAME_MAX) -> str:
    """`stem_number.extension`, cut to fit. 0 adds no number."""
    stem, extension = os.path.splitext(name)
    if len(extension) > _LONGEST_EXTENSION:
        stem, extension = name, ""
    tail = f"_{number}{extension}" if number else extension
    return shorten(stem, max(1, limit - len(os.fsencode(tail)))) + tail


def free_name(name: str, taken: Callable[[str], bool]) -> str:
    """The name itself, or the first of `name_1`, `name_2`... that is not taken."""
    if not taken(name):
        return name
    return next(free for number in count(1) if not taken(free := numbered(name, number)))
