"""Listing a delivery within the site's limits, without following or opening anything."""

import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from amcp.formats.problems import Problems, Refusal
from amcp.script import Limits, modified_at, shorten

_SPECIAL = {
    stat.S_IFIFO: "a named pipe",
    stat.S_IFSOCK: "a socket",
    stat.S_IFBLK: "a device",
    stat.S_IFCHR: "a device",
}


class Entry(NamedTuple):
    path: str
    mode: int
    size: int
    modified: int

    @property
    def is_file(self) -> bool:
        return stat.S_ISREG(self.mode)

    @property
    def is_directory(self) -> bool:
        return stat.S_ISDIR(self.mode)


def survey(source: Path, limits: Limits, problems: Problems) -> Iterator[Entry]:
    """Every entry of a folder, parents first; or the one entry that a single file is."""
    entries = _walk(source, problems) if source.is_dir() else _single(source, problems)
    for number, entry in enumerate(entries, 1):
        refuse_past_limits(entry.path, number, limits)
        yield entry


def refuse_past_limits(path: str, number: int, limits: Limits) -> None:
    if number > limits.files_per_transfer:
        raise Refusal(
            "",
            f"The transfer has more than {limits.files_per_transfer:,} files and directories "
            "(limits.files_per_transfer)",
        )
    if path.count("/") >= limits.path_depth:
        raise Refusal(_abridged(path), f"is more than {limits.path_depth} levels deep (limits.path_depth)")
    if len(path) * 4 > limits.path_bytes and len(os.fsencode(path)) > limits.path_bytes:
        raise Refusal(
            _abridged(path), f"the path is longer than {limits.path_bytes:,} bytes (limits.path_bytes)"
        )


def refuse_too_many_unpacked(number: int, limits: Limits) -> None:
    """`number` counts the content's files and directories, with those inside its archive files."""
    if number > limits.files_per_transfer:
        raise Refusal(
            "",
            f"With what its packages hold, the transfer has more than {limits.files_per_transfer:,} files "
            "and directories (limits.files_per_transfer)",
        )


def _abridged(path: str) -> str:
    return path if len(path) <= 160 else f"{shorten(path, 100)}...{path[-50:]}"


def _single(source: Path, problems: Problems) -> Iterator[Entry]:
    yield _entry(source.name, str(source), source.stat(), problems)


def _walk(root: Path, problems: Problems) -> Iterator[Entry]:
    pending = [""]
    while pending:
        prefix = pending.pop()
        try:
            with os.scandir(f"{root}/{prefix}") as listing:
                for found in listing:
                    entry = _entry(
                        prefix + found.name, found.path, found.stat(follow_symlinks=False), problems
                    )
                    yield entry
                    if entry.is_directory:
                        pending.append(entry.path + "/")
        except OSError as error:
            problems.error(prefix or str(root), f"the directory cannot be read ({error.strerror})")


def _entry(path: str, absolute: str, status: os.stat_result, problems: Problems) -> Entry:
    kind = stat.S_IFMT(status.st_mode)
    if kind == stat.S_IFREG:
        if not os.access(absolute, os.R_OK):
            problems.error(path, "the file cannot be read (Permission denied)")
    elif kind == stat.S_IFLNK:
        problems.warning(path, f"is a symbolic link to {os.readlink(absolute)}; it is not followed or kept")
    elif kind != stat.S_IFDIR:
        problems.warning(path, f"is {_SPECIAL.get(kind, 'not a regular file')}; it is not opened or kept")
    if (modified := modified_at(status)) != status.st_mtime_ns:
        problems.warning(path, "has a date before 1678 or after 2262, which is recorded as 1970-01-01")
    return Entry(path, status.st_mode, status.st_size, modified)
