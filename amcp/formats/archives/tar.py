"""Reading tar files, plain or compressed."""

import tarfile
from collections.abc import Generator
from decimal import Decimal
from pathlib import Path
from typing import Self

from amcp.formats.archives.compressed import decompressed
from amcp.formats.archives.model import SECOND, DamagedArchiveError, Member, MemberKind, chunks_of, decoding

BLOCK = tarfile.BLOCKSIZE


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
        with decoding(), decompressed(path, compression) as stream:
            return is_header(stream.read(BLOCK))
    except DamagedArchiveError:
        return False


def read_tar(path: Path, compression: str) -> Generator[Member, None, None]:
    # ignore_zeros reads joined tars whole, and goes on to the compressed stream's closing checksum.
    with (
        decompressed(path, compression) as stream,
        tarfile.TarFile(
            fileobj=stream, tarinfo=_StrictHeader, ignore_zeros=True, encoding="utf-8"
        ) as archive,
    ):
        end = 0
        while header := archive.next():
            end = archive.offset
            archive.members.clear()  # type: ignore[attr-defined]  # or it keeps every header in memory
            kind = _kind(header)
            content = archive.extractfile(header) if kind == "file" else None
            modified = int(Decimal(header.pax_headers.get("mtime", header.mtime)) * SECOND)
            chunks = chunks_of(content) if content else iter(())
            yield Member(header.name, kind, header.size, modified, chunks, header.linkname)
        if stream.tell() < end + BLOCK:  # cut between two members, it would look whole
            raise DamagedArchiveError("it lacks a tar's end mark, so it may be cut short")


def _kind(header: tarfile.TarInfo) -> MemberKind:
    if header.isdir():
        return "directory"
    if header.issym():
        return "link"
    if header.islnk():
        return "hardlink"
    return "special" if header.isdev() else "file"
