"""Reading 7z files. py7zr reads the header; 7-Zip, where installed, decodes, being faster and complete."""

import io
import stat
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from amcp.formats.archives import sevenzip_tool
from amcp.formats.archives.model import (
    ArchiveError,
    DamagedArchiveError,
    EncryptedArchiveError,
    Member,
    as_stream,
    from_windows_time,
    kind_of_mode,
    split_stream,
)
from amcp.script import CHUNK

if TYPE_CHECKING:
    from py7zr.py7zr import ArchiveFile, SevenZipFile


def read_7z(path: Path) -> Generator[Member, None, None]:
    import py7zr

    try:
        with path.open("rb") as stream, py7zr.SevenZipFile(stream) as archive:
            if archive.needs_password():
                raise EncryptedArchiveError
            members = map(_member, archive.files)
            if sevenzip_tool.SEVEN_ZIP.path:
                yield from sevenzip_tool.fill(path, members)
                return
            decoded = as_stream(_blocks(archive, stream))
            for entry, member in zip(archive.files, split_stream(decoded, members), strict=True):
                yield member._replace(chunks=_checked(member, entry.crc32))
    except py7zr.PasswordRequired:
        raise EncryptedArchiveError from None


def _member(entry: "ArchiveFile") -> Member:
    mode = stat.S_IFDIR if entry.is_directory else entry.st_fmt or 0
    modified = from_windows_time(int(entry.lastwritetime)) if entry.lastwritetime else None
    size = entry.uncompressed
    return Member(entry.filename, kind_of_mode(mode, size), size, modified, iter(()))


def _checked(member: Member, expected: int | None) -> Iterator[bytes]:
    crc = 0
    for data in member.chunks:
        crc = zlib.crc32(data, crc)
        yield data
    if expected not in (None, crc):
        raise DamagedArchiveError(f"wrong CRC for {member.name}")


def _blocks(archive: "SevenZipFile", stream: IO[bytes]) -> Iterator[bytes]:
    """The decoded bytes of every folder. py7zr's own extraction cannot stream, and chooses the paths."""
    from py7zr.exceptions import UnsupportedCompressionMethodError

    streams: Any = archive.header.main_streams
    if streams is None:
        return
    for number, folder in enumerate(streams.unpackinfo.folders):
        stream.seek(archive.afterheader + streams.packinfo.packpos + streams.packinfo.packpositions[number])
        try:
            decoder = folder.get_decompressor(streams.packinfo.packsizes[number])
        except UnsupportedCompressionMethodError:
            raise ArchiveError(sevenzip_tool.NEEDED_FOR_METHOD) from None
        remaining = folder.get_unpack_size()
        while remaining > 0:
            # py7zr reads on whether or not the decoder has used its input, which would pile up in memory.
            hungry = getattr(decoder.chain[0], "needs_input", True)
            position = stream.tell()
            data = decoder.decompress(stream if hungry else io.BytesIO(), min(remaining, CHUNK))
            if hungry and not data and stream.tell() == position:
                raise DamagedArchiveError("its data ends early")
            remaining -= len(data)
            yield data
