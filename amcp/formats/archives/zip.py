"""Reading zip files, with the names and dates that their many makers store in extra fields."""

import stat
import struct
import time
import zipfile
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path

from amcp.formats.archives import sevenzip_tool
from amcp.formats.archives.model import (
    SECOND,
    ArchiveError,
    DamagedArchiveError,
    EncryptedArchiveError,
    Member,
    chunks_of,
    from_windows_time,
    kind_of_mode,
)

_ENCRYPTED, _NAME_IS_UTF8 = 0x1, 0x800
_NTFS_TIMES, _UNIX_TIMES, _UNICODE_NAME = 0x000A, 0x5455, 0x7075
_LONGEST_END_RECORD = 22 + 0xFFFF
_MADE_ON_UNIX = (3, 19)
_COMMON_METHODS = {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}
_PYTHON_METHODS = _COMMON_METHODS | {zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA}


def read_zip(path: Path) -> Generator[Member, None, None]:
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        _check_count(path, len(entries))
        if any(entry.flag_bits & _ENCRYPTED for entry in entries):
            raise EncryptedArchiveError
        methods = {entry.compress_type for entry in entries}
        # zipfile puts no bound on the memory that one read of bzip2 or LZMA takes, so 7-Zip is preferred.
        if not methods <= _COMMON_METHODS and sevenzip_tool.SEVEN_ZIP.path:
            yield from sevenzip_tool.fill(path, (_member(archive, entry) for entry in entries))
        elif methods <= _PYTHON_METHODS:
            yield from (_member(archive, entry) for entry in entries)
        else:
            raise ArchiveError(sevenzip_tool.NEEDED_FOR_METHOD)


def _check_count(path: Path, found: int) -> None:
    """One wrong length in the directory hides the entries after it, and zipfile does not notice."""
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - _LONGEST_END_RECORD))
        tail = stream.read()
    start = tail.rfind(b"PK\x05\x06", 0, -18)
    stated = int.from_bytes(tail[start + 10 : start + 12], "little")
    if stated not in (found & 0xFFFF, 0xFFFF):  # the field has 16 bits, and Zip64 fills it
        raise DamagedArchiveError(f"it should have {stated:,} members, but {found:,} are listed")


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Member:
    def chunks() -> Iterator[bytes]:
        with archive.open(entry) as stream:
            yield from chunks_of(stream)

    extra = _extra_fields(entry.extra)
    name, encoding = _name(entry, extra)
    mode = entry.external_attr >> 16 if entry.create_system in _MADE_ON_UNIX else 0
    if entry.create_system not in _MADE_ON_UNIX:
        name = name.replace("\\", "/")
    if not entry.file_size and (name.endswith("/") or entry.external_attr & stat.FILE_ATTRIBUTE_DIRECTORY):
        mode = stat.S_IFDIR
    kind = kind_of_mode(mode, entry.file_size)
    return Member(name, kind, entry.file_size, _modified(entry, extra), chunks(), encoding=encoding)


def _extra_fields(extra: bytes) -> dict[int, bytes]:
    fields = {}
    while len(extra) >= 4:
        tag, size = struct.unpack_from("<HH", extra)
        fields[tag], extra = extra[4 : 4 + size], extra[4 + size :]
    return fields


def _name(entry: zipfile.ZipInfo, extra: dict[int, bytes]) -> tuple[str, str]:
    if entry.flag_bits & _NAME_IS_UTF8:
        return entry.orig_filename, ""
    stored = entry.orig_filename.encode("cp437")
    field = extra.get(_UNICODE_NAME, b"")
    if field[1:5] == struct.pack("<I", zlib.crc32(stored)) and field[5:]:
        stored = field[5:]
    try:
        return stored.decode(), ""  # macOS and Linux write UTF-8 without setting the flag
    except UnicodeDecodeError:
        if entry.create_system in _MADE_ON_UNIX:  # the bytes that the name had on disk
            return stored.decode(errors="surrogateescape"), ""
        return entry.orig_filename, "cp437"


def _modified(entry: zipfile.ZipInfo, extra: dict[int, bytes]) -> int | None:
    ntfs, unix = extra.get(_NTFS_TIMES, b""), extra.get(_UNIX_TIMES, b"")
    if ntfs[4:6] == b"\x01\x00" and any(ntfs[8:16]):
        return from_windows_time(int.from_bytes(ntfs[8:16], "little"))
    if len(unix) >= 5 and unix[0] & 1:
        return int.from_bytes(unix[1:5], "little", signed=entry.date_time[0] < 2038) * SECOND
    if 0 in entry.date_time[1:3]:
        return None
    return int(time.mktime((*entry.date_time, 0, 0, -1))) * SECOND
