"""Reading tar files, and single files compressed with gzip, bzip2 or xz."""

import os
import tarfile
from collections.abc import Generator
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from typing import IO, Self

from clientscripts.archives.model import (
    SECOND,
    UNKNOWN_SIZE,
    DamagedArchiveError,
    Member,
    MemberKind,
    chunks_of,
    decoding,
)

BLOCK = tarfile.BLOCKSIZE
COMPRESSIONS = {"gz": "gzip", "bz2": "bz2", "xz": "lzma"}


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a damaged header for the archive's end, and would drop the rest without a word."""

    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> Self:
        try:
            return super().frombuf(buf, encoding, errors)
        except tarfile.HeaderError as error:
            if any(buf):
                raise DamagedArchiveError(f"{error} in the tar") from error
            raise


def is_header(block: bytes) -> bool:
    try:
        tarfile.TarInfo.frombuf(block, "utf-8", "surrogateescape")
    except tarfile.HeaderError:
        return False
    return True


def is_compressed_tar(path: Path, compression: str) -> bool:
    try:
        with decoding(), _open(path, compression) as stream:
            return is_header(stream.read(BLOCK))
    except DamagedArchiveError:
        return False


def read_tar(path: Path, compression: str) -> Generator[Member, None, None]:
    # ignore_zeros reads joined tars whole, and goes on to the compressed stream's closing checksum.
    with (
        _open(path, compression) as stream,
        tarfile.TarFile(
            fileobj=stream, tarinfo=_StrictHeader, ignore_zeros=True, encoding="utf-8"
        ) as archive,
    ):
        while header := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]  # or it keeps every header in memory
            kind = _kind(header)
            content = archive.extractfile(header) if kind == "file" else None
            modified = int(Decimal(header.pax_headers.get("mtime", header.mtime)) * SECOND)
            chunks = chunks_of(content) if content else iter(())
            yield Member(header.name, kind, header.size, modified, chunks, header.linkname)


def read_single(path: Path, compression: str) -> Generator[Member, None, None]:
    """The one file in a compressed stream, named like the stream without its extension."""
    modified = None
    if compression == "gz":
        with path.open("rb") as raw:
            modified = int.from_bytes(raw.read(8)[4:], "little") * SECOND
    with _open(path, compression) as stream:
        name = os.path.splitext(path.name)[0]
        yield Member(name, "file", UNKNOWN_SIZE, modified or path.stat().st_mtime_ns, chunks_of(stream))


def _open(path: Path, compression: str) -> IO[bytes]:
    if not compression:
        return path.open("rb")
    stream: IO[bytes] = import_module(COMPRESSIONS[compression]).open(path, "rb")
    return stream


def _kind(header: tarfile.TarInfo) -> MemberKind:
    if header.isdir():
        return "directory"
    if header.issym():
        return "link"
    if header.islnk():
        return "hardlink"
    return "special" if header.isdev() else "file"
