"""Siegfried with the PRONOM signatures, in this process, through pygfried."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from amcp.policy.model import Match
from amcp.script import MIB, event_detail
from clientscripts.tools.file_ends import skippable

if TYPE_CHECKING:
    import pygfried

# The pool already fills every core, and collecting garbage less often halves the time to load.
_GO_SETTINGS = {"GOMAXPROCS": "1", "GOGC": "400", "GOMEMLIMIT": "120MiB"}

# To rule out a closer match, Siegfried may map and read all of a file, which is slow for hours of video.
_END = 8 * MIB
_ENDS_IN_A_LARGE_FILE = 8
_LARGE = _ENDS_IN_A_LARGE_FILE * _END


def identify(paths: Sequence[str], sizes: Sequence[int]) -> list[Match]:
    plain = [path for path, size in zip(paths, sizes, strict=True) if size < _LARGE and _is_utf8(path)]
    found = dict(zip(plain, _scan(plain), strict=True))
    return [found.get(path) or identify_one(path) for path in paths]


def identify_one(path: str, end: int = _END) -> Match:
    """Match a stand-in with the file's extension.

    That of a large file lacks its samples, but for `end` bytes at each end of them. If no signature fits
    it, the whole file is matched.
    """
    extension = os.path.splitext(path)[1]
    with TemporaryDirectory() as folder:
        stand_in = Path(folder, "file" + (extension if extension.isascii() else ""))
        if kept := _copy_ends(path, stand_in, end):
            head, tail = (f"{round(length / MIB, 1 if length > MIB else 2):g}" for length in kept)
            read = (
                f"its first and last {head} MiB" if head == tail else f"its first {head} and last {tail} MiB"
            )
            (match,) = _scan([str(stand_in)], read)
            if match.output and "basis=" not in match.detail:
                return match
            stand_in.unlink()
        stand_in.symlink_to(path)
        return _scan([str(stand_in)])[0]


def signatures() -> str:
    """The name of the PRONOM release that is built in."""
    return _load()[1]


def _is_utf8(path: str) -> bool:
    return path.isascii() or not any("\ud800" <= character <= "\udfff" for character in path)


def _copy_ends(path: str, target: Path, end: int) -> tuple[int, int] | None:
    """Write the file without its middle, if that is safe and worth it. Returns the lengths of the ends."""
    with open(path, "rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        if size < _ENDS_IN_A_LARGE_FILE * end or len(middle := skippable(stream, end)) < size // 2:
            return None
        with target.open("wb") as ends:
            for start, stop in ((0, middle.start), (middle.stop, size)):
                stream.seek(start)
                for position in range(start, stop, MIB):
                    ends.write(stream.read(min(MIB, stop - position)))
    return middle.start, size - middle.stop


def _scan(paths: list[str], scanned: str = "") -> list[Match]:
    if not paths:
        return []
    scanner, _ = _load()
    return [_match(file, scanned) for file in scanner.identify_many(paths)["files"]]


def _match(file: pygfried.File, scanned: str) -> Match:
    if not file["matches"]:
        return Match(_detail("", scanned), error=file["errors"] or "Siegfried gave no answer")
    best = file["matches"][0]
    if best["id"] == "UNKNOWN":
        return Match(_detail("", scanned))
    return Match(_detail(best["warning"], scanned), best["id"], best["format"], best["version"])


@cache
def _detail(warning: str, scanned: str) -> str:
    import pygfried

    basis = warning.partition(";")[0].removeprefix("match on ") if warning.startswith("match on ") else ""
    return event_detail("Siegfried", pygfried.version(), signatures=signatures(), basis=basis, read=scanned)


@cache
def _load() -> tuple[pygfried.Scanner, str]:
    # Go reads its settings once, as it starts; programs that this process runs must not inherit them.
    added = {name: value for name, value in _GO_SETTINGS.items() if name not in os.environ}
    os.environ.update(added)
    try:
        import pygfried

        scanner = pygfried.Scanner()
        about = scanner.identify_many([])
    finally:
        for name in added:
            del os.environ[name]
    return scanner, about["identifiers"][0]["details"].partition(";")[0].removesuffix(".xml")
