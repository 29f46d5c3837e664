"""Finds the parts of a file that ClamAV cannot have scanned, though it answers OK.

ClamAV reports encryption and its limits only if it is set to. Even then it says nothing of a zip member or
a PDF stream that it cut off at MaxFileSize, nor of a member that is packed in a way that it does not know.
"""

import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import TYPE_CHECKING, NamedTuple

from amcp.script import CHUNK, MIB, Limits, size_in_words

if TYPE_CHECKING:
    from email.message import Message

ENCRYPTED = "it is encrypted, or holds something that is"
_HEAD = 512
_ZIP_METHODS_OF_CLAMAV = {0, 6, 8, 9, 12}  # stored, implode, deflate, deflate64, bzip2
_OTHER_ARCHIVES = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ\0", b"7z\xbc\xaf\x27\x1c", b"Rar!\x1a\x07")
_MAIL = (
    b"from ",
    b"from:",
    b"received:",
    b"return-path:",
    b"delivered-to:",
    b"mime-version:",
    b"message-id:",
)


class ScanLimits(NamedTuple):
    """The defaults are those of Debian's clamd.conf, and no higher than ClamAV's own."""

    file_bytes: int = 25 * MIB
    scan_bytes: int = 100 * MIB
    files: int = 10_000
    depth: int = 16


class _OutOfReach(Exception):
    """The message is a clause."""


def unreached_part(path: str, limits: ScanLimits, takes: Callable[[int], bool] | None = None) -> str:
    """A clause about the first part that is out of ClamAV's reach; empty if none is.

    `takes` says whether a part of some size is within MaxFileSize, where that is better known by asking.
    """
    survey = _Survey(limits)
    try:
        with open(path, "rb") as stream:
            head = stream.read(_HEAD)
            survey.count(stream.seek(0, 2), depth=0)
        if look_inside := survey.reader_for(head):
            look_inside(Path(path), 1)
    except _OutOfReach as cause:
        return str(cause)
    if takes and not takes(survey.largest):
        return f"it has a part of {size_in_words(survey.largest)}, which is past ClamAV's limit MaxFileSize"
    return ""


class _Survey:
    """Goes through a file's parts, and theirs, counting them as ClamAV does."""

    def __init__(self, limits: ScanLimits) -> None:
        self._limits = limits
        self._bytes = self._files = self.largest = 0

    def count(self, size: int, depth: int) -> None:
        self._files += 1
        if self._files > self._limits.files:
            raise _OutOfReach("it has more parts than ClamAV's limit MaxFiles")
        if depth >= self._limits.depth:
            raise _OutOfReach("its parts are nested past ClamAV's limit MaxRecursion")
        self._grow(0, size)

    def _grow(self, size: int, more: int) -> int:
        self._bytes += more
        self.largest = max(self.largest, size + more)
        if self.largest > self._limits.file_bytes:
            limit = size_in_words(self._limits.file_bytes)
            raise _OutOfReach(f"it or a part of it is past ClamAV's limit MaxFileSize ({limit})")
        if self._bytes > self._limits.scan_bytes:
            limit = size_in_words(self._limits.scan_bytes)
            raise _OutOfReach(f"unpacked, it is past ClamAV's limit MaxScanSize ({limit})")
        return size + more

    def reader_for(self, head: bytes) -> Callable[[Path, int], None] | None:
        if head.startswith(b"PK\3\4"):
            reader = self._zip
        elif head.startswith(_OTHER_ARCHIVES) or head[257:262] == b"ustar":
            reader = self._archive
        elif head.startswith(b"%PDF-"):
            reader = self._pdf
        elif head.startswith(b"\xd0\xcf\x11\xe0"):
            reader = self._compound_file
        elif head[:16].lower().startswith(_MAIL):
            reader = self._mail
        else:
            return None

        def look_inside(path: Path, depth: int) -> None:
            try:
                reader(path, depth)
            except _OutOfReach:
                raise
            except Exception as error:  # a parser may raise nearly anything on a damaged file
                raise _OutOfReach("it holds parts that cannot be unpacked") from error

        return look_inside

    def _part(self, chunks: Iterator[bytes], depth: int) -> None:
        self.count(0, depth)
        first, size = b"", 0
        while len(first) < _HEAD and (data := next(chunks, None)) is not None:
            first += data
        if not (look_inside := self.reader_for(first)):
            for data in chain([first], chunks):
                size = self._grow(size, len(data))
            return
        with NamedTemporaryFile() as copy:
            for data in chain([first], chunks):
                size = self._grow(size, len(data))
                copy.write(data)
            copy.flush()
            look_inside(Path(copy.name), depth + 1)

    def _zip(self, path: Path, depth: int) -> None:
        import zipfile

        with zipfile.ZipFile(path) as archive:
            for entry in archive.infolist():
                if entry.flag_bits & 1:
                    raise _OutOfReach(ENCRYPTED)
                if entry.compress_type not in _ZIP_METHODS_OF_CLAMAV:
                    raise _OutOfReach("it has a member that is packed in a way that ClamAV does not know")
                # OpenDocument encrypts its members itself, inside a plain zip.
                if entry.filename == "META-INF/manifest.xml":
                    with archive.open(entry) as manifest:
                        if b":encryption-data" in manifest.read(16 * MIB):
                            raise _OutOfReach(ENCRYPTED)
        self._archive(path, depth)

    def _archive(self, path: Path, depth: int) -> None:
        from amcp.formats.archives.model import EncryptedArchiveError
        from amcp.formats.archives.reading import read_archive

        try:
            # ClamAV's limits end the reading, and so take the place of the limit on expansion.
            for member in read_archive(path, Limits(package_expansion=1 << 40)):
                if member.kind == "file":
                    self._part(iter(member.chunks), depth)
        except EncryptedArchiveError:
            raise _OutOfReach(ENCRYPTED) from None

    def _pdf(self, path: Path, depth: int) -> None:
        import pikepdf

        try:
            with path.open("rb") as stream, pikepdf.open(stream) as document:
                for item in document.objects:
                    if isinstance(item, pikepdf.Stream):
                        filters = item.get("/Filter")
                        first = filters[0] if isinstance(filters, pikepdf.Array) and len(filters) else filters
                        data = item.read_raw_bytes()
                        self._part(_inflated(data) if first == "/FlateDecode" else iter([data]), depth)
        except pikepdf.PasswordError:
            raise _OutOfReach(ENCRYPTED) from None

    def _compound_file(self, path: Path, depth: int) -> None:
        import olefile

        from clientscripts.media.office_inventory import is_encrypted

        with path.open("rb") as stream, olefile.OleFileIO(stream) as document:
            if is_encrypted(document):
                raise _OutOfReach(ENCRYPTED)
            for name in document.listdir():
                self._part(iter([document.openstream(name).read()]), depth)

    def _mail(self, path: Path, depth: int) -> None:
        for message in _messages(path):
            for part in message.walk():
                if part.get_content_type().endswith(("/encrypted", "pkcs7-mime")):
                    raise _OutOfReach(ENCRYPTED)
                content = part.get_payload(decode=True)
                if isinstance(content, bytes) and part.get_content_maintype() != "text":
                    self._part(iter([content]), depth)


def _messages(path: Path) -> Iterator["Message"]:
    """Of a mailbox, or the one in a mail. The `mailbox` module would open a deposit for writing."""
    from email.parser import BytesFeedParser

    with path.open("rb") as stream:
        parser = BytesFeedParser()
        parser.feed(first := stream.readline())
        for line in stream:
            if line.startswith(b"From ") and first.startswith(b"From "):
                yield parser.close()
                parser = BytesFeedParser()
            parser.feed(line)
        yield parser.close()


def _inflated(data: bytes) -> Iterator[bytes]:
    """As much as can be inflated, which is what a reader would get too."""
    inflater = zlib.decompressobj()
    try:
        while piece := inflater.decompress(data, CHUNK):
            yield piece
            data = inflater.unconsumed_tail
    except zlib.error:
        return
