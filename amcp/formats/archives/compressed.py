"""Reading gzip, bzip2 and xz streams, and the single file that one may hold."""

import bz2
import gzip
import lzma
import os
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from amcp.formats.archives.model import (
    SECOND,
    UNKNOWN_SIZE,
    DamagedArchiveError,
    Member,
    as_stream,
    chunks_of,
)
from amcp.script import CHUNK

COMPRESSIONS = ("gz", "bz2", "xz")
_GZIP_EXTRA, _GZIP_NAME = 0x04, 0x08
_BLOCK = 1 << 16


@contextmanager
def decompressed(path: Path, compression: str) -> Iterator[IO[bytes]]:
    """Open a file to read it decompressed; with no compression, as it is."""
    with path.open("rb") as raw:
        if compression == "gz":
            yield cast(IO[bytes], gzip.GzipFile(fileobj=raw))
        elif compression:
            new_decoder = bz2.BZ2Decompressor if compression == "bz2" else lzma.LZMADecompressor
            yield as_stream(_blocks(raw, new_decoder))
        else:
            yield raw


def read_single(path: Path, compression: str) -> Generator[Member, None, None]:
    """Read a compressed file that is no tar as an archive of one member.

    Its name and date are those in a gzip header, or else the stream's own, less the extension.
    """
    name, modified = _gzip_header(path) if compression == "gz" else ("", 0)
    with decompressed(path, compression) as stream:
        name = name or os.path.splitext(path.name)[0]
        yield Member(name, "file", UNKNOWN_SIZE, modified or path.stat().st_mtime_ns, chunks_of(stream))


def _blocks(
    raw: IO[bytes], new_decoder: Callable[[], bz2.BZ2Decompressor | lzma.LZMADecompressor]
) -> Iterator[bytes]:
    """Python's own readers stop without a word at padding between joined streams, or at a damaged one."""
    data = raw.read(_BLOCK)
    while data:
        decoder = new_decoder()
        while not decoder.eof:
            if decoder.needs_input and not (data := data or raw.read(_BLOCK)):
                raise DamagedArchiveError("its data ends early")
            yield decoder.decompress(data, CHUNK)
            data = b""
        data = decoder.unused_data.lstrip(b"\0")
        while not data and (more := raw.read(_BLOCK)):
            data = more.lstrip(b"\0")


def _gzip_header(path: Path) -> tuple[str, int]:
    with path.open("rb") as raw:
        header = raw.read(10)
        if header[3] & _GZIP_EXTRA:
            raw.seek(int.from_bytes(raw.read(2), "little"), os.SEEK_CUR)
        name = raw.read(_BLOCK).partition(b"\0")[0] if header[3] & _GZIP_NAME else b""
    last_part = name.replace(b"\\", b"/").rpartition(b"/")[2]
    return last_part.decode(errors="surrogateescape"), int.from_bytes(header[4:8], "little") * SECOND
