"""Recognising an archive by its content, and reading its members in one pass."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

from amcp.formats.archives import tar
from amcp.formats.archives.compressed import COMPRESSIONS, read_single
from amcp.formats.archives.model import ArchiveError, Member, decoding
from amcp.script import MIB, Limits

_SIGNATURES = (
    (b"PK\x03\x04", "zip"),
    (b"PK\x05\x06", "zip"),
    (b"PK\x07\x08", "zip"),
    (b"PK00PK", "zip"),
    (b"7z\xbc\xaf\x27\x1c", "7z"),
    (b"Rar!\x1a\x07", "rar"),
    (b"\x1f\x8b\x08", "gz"),
    (b"\xfd7zXZ\x00", "xz"),
    *((b"BZh%d" % level + block, "bz2") for level in range(1, 10) for block in (b"1AY&SY", b"\x17rE8P\x90")),
)
_FIRST_ISO_DESCRIPTOR = 0x8001

# Small archives of sparse or repetitive files pass any ratio innocently, and can do no harm.
_ALWAYS_ALLOWED = 64 * MIB


def archive_kind(path: Path) -> str | None:
    """Tell what kind of archive a file is.

    `zip`, `7z`, `rar`, `iso`, `tar`, or `gz`, `bz2` or `xz` with or without `tar.` before it.
    """
    with path.open("rb") as stream:
        head = stream.read(tar.BLOCK)
        stream.seek(_FIRST_ISO_DESCRIPTOR)
        descriptor = stream.read(5)
    if tar.is_header(head):
        return "tar"
    for signature, kind in _SIGNATURES:
        if head.startswith(signature):
            return f"tar.{kind}" if kind in COMPRESSIONS and tar.is_compressed_tar(path, kind) else kind
    return "iso" if descriptor in (b"CD001", b"BEA01") else None


def read_archive(path: Path, limits: Limits | None = None) -> Iterator[Member]:
    """Every member in stored order. Sizes are counted as they are read, not taken from the headers."""
    budget = _Budget(limits, os.path.getsize(path))
    with decoding(), closing(_members(path)) as members:
        for member in members:
            budget.admit(member)
            yield member._replace(chunks=budget.counted(member.chunks))


def _members(path: Path) -> Generator[Member, None, None]:
    kind = archive_kind(path)
    if kind is None:
        raise ArchiveError("it is not a zip, 7z, tar, gzip, bzip2, xz, RAR or ISO file, or it is damaged")
    if kind.startswith("tar"):
        return tar.read_tar(path, kind.partition(".")[2])
    if kind in COMPRESSIONS:
        return read_single(path, kind)
    from amcp.formats.archives import sevenzip, sevenzip_tool, zip

    return {"zip": zip.read_zip, "7z": sevenzip.read_7z}.get(kind, sevenzip_tool.read_with_tool)(path)


class _Budget:
    def __init__(self, limits: Limits | None, packed_size: int) -> None:
        self._limits = limits
        self._packed_size = packed_size
        self._members = 0
        self._bytes = 0

    def admit(self, member: Member) -> None:
        self._members += 1
        if self._limits and self._members > self._limits.package_members:
            raise ArchiveError(
                f"it has more than {self._limits.package_members:,} members (limits.package_members)"
            )
        self._check_size(self._bytes + member.size)

    def counted(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        with decoding():
            for data in chunks:
                self._bytes += len(data)
                self._check_size(self._bytes)
                yield data

    def _check_size(self, size: int) -> None:
        if self._limits is None:
            return
        most, ratio = self._limits.package_bytes, self._limits.package_expansion
        if size > most:
            raise ArchiveError(f"it expands to more than {most:,} bytes (limits.package_bytes)")
        if size > _ALWAYS_ALLOWED and size > ratio * self._packed_size:
            raise ArchiveError(f"it expands to more than {ratio:,} times its size (limits.package_expansion)")
