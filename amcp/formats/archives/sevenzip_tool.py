"""Reading through the 7-Zip program. It only ever writes to a pipe, so it decides no path on disk."""

import os
import stat
import subprocess
import tempfile
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

from amcp.formats.archives.model import (
    SECOND,
    ArchiveError,
    DamagedArchiveError,
    EncryptedArchiveError,
    Member,
    kind_of_mode,
    split_stream,
)
from amcp.script import Tool

SEVEN_ZIP = Tool(
    "7-Zip",
    ("7zz", "7z"),
    ("i",),
    "RAR, ISO and a few kinds of zip and 7z are not extracted, and 7z AIPs are packed more slowly",
    "apt install 7zip",
)
ENVIRONMENT = {"LC_ALL": "C.UTF-8", "TZ": "UTC"}
NEEDED_FOR_METHOD = "its compression method can be read only with 7-Zip, which is not installed"


def read_with_tool(path: Path) -> Generator[Member, None, None]:
    with _output(path, "l", "-slt", "-ba") as listing:
        members = [_member(entry) for entry in _entries(listing)]
    yield from fill(path, members)


def fill(path: Path, members: Iterable[Member]) -> Iterator[Member]:
    """Give the archive's members, which must be all of them in stored order, their bytes."""
    with _output(path, "x", "-so") as stream:
        yield from split_stream(stream, members)
        if stream.read(1):
            raise DamagedArchiveError("it holds more bytes than it lists")


@contextmanager
def _output(path: Path, *command: str) -> Iterator[IO[bytes]]:
    program = SEVEN_ZIP.path
    if not program:
        raise ArchiveError("it can be read only with 7-Zip, which is not installed")
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            # The password keeps it from asking for one; -spd turns wildcards off.
            [program, *command, "-p-", "-spd", "--", path.absolute()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | ENVIRONMENT,
        ) as process,
    ):
        assert process.stdout
        try:
            yield process.stdout
        except BaseException as error:
            # A stream that ends early is explained better by what the program said.
            if not isinstance(error, DamagedArchiveError) or process.stdout.read(1) or not process.wait():
                process.kill()
                raise
        if process.wait():
            errors.seek(0)
            raise _explain(errors.read(4096).decode(errors="replace").replace(str(path.absolute()), ""))


def _explain(message: str) -> ArchiveError:
    if "Wrong password" in message:
        return EncryptedArchiveError()
    if "Unsupported Method" in message:
        return ArchiveError("the installed 7-Zip has no decoder for its compression method")
    return DamagedArchiveError("7-Zip: " + (" ".join(message.split())[:200] or "it cannot be listed"))


def _entries(listing: IO[bytes]) -> Iterator[dict[str, str]]:
    entry: dict[str, str] = {}
    for line in listing:
        key, equals, value = line.decode(errors="surrogateescape").removesuffix("\n").partition(" = ")
        if key == "Path" and entry:
            yield entry
            entry = {}
        if equals and (entry or key == "Path"):
            entry[key] = value
    if entry:
        yield entry


def _member(entry: dict[str, str]) -> Member:
    if entry.get("Encrypted") == "+":
        raise EncryptedArchiveError
    directory = entry.get("Folder") == "+"
    size = 0 if directory else int(entry.get("Size") or 0)
    link = entry.get("Symbolic Link", "")
    mode = stat.S_IFDIR if directory else stat.S_IFLNK if link else stat.S_IFREG
    modified = None
    if text := entry.get("Modified"):
        modified = int(datetime.fromisoformat(text[:19]).replace(tzinfo=UTC).timestamp()) * SECOND
    return Member(entry["Path"], kind_of_mode(mode, size), size, modified, iter(()), link)
