"""Which bytes of a large file can be left out when its format is matched."""

import os
from collections.abc import Iterator
from typing import IO, Literal

_MOST_CHUNKS = 10_000
_PAYLOAD = (b"mdat", b"data", b"SSND")
_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free", b"skip")
# Matroska, MXF, MPEG program and video streams, Ogg, FLAC and ASF describe themselves before their payload.
_HEADER_FIRST = (b"\x1aE\xdf\xa3", b"\x06\x0e+4", b"\0\0\1\xba", b"\0\0\1\xb3", b"OggS", b"fLaC", b"0&\xb2u")


def skippable(stream: IO[bytes], end: int) -> range:
    """A stretch that holds only samples, and lies at least `end` bytes from either end. It may be empty."""
    size = os.fstat(stream.fileno()).st_size
    head = stream.read(16)
    if head.startswith(_HEADER_FIRST):
        payload = range(size)
    elif head[4:8] in _FIRST_BOXES:
        payload = max(_boxes(stream, size), key=len, default=range(0))
    elif head[:4] in (b"RIFF", b"RF64", b"BW64", b"FORM"):
        payload = _sound_chunk(stream, size, "big" if head[:4] == b"FORM" else "little")
    elif head[:4] in (b"II*\0", b"MM\0*"):
        directory = int.from_bytes(head[4:8], "little" if head[:2] == b"II" else "big")
        payload = range(0) if end // 2 < directory < size - end // 2 else range(size)
    else:
        payload = range(0)
    return range(payload.start + end, payload.stop - end)


def _boxes(stream: IO[bytes], size: int) -> Iterator[range]:
    """The media boxes of an MP4 or QuickTime file."""
    position = 0
    for _ in range(_MOST_CHUNKS):
        stream.seek(position)
        if len(head := stream.read(16)) < 8:
            return
        length = int.from_bytes(head[:4])
        length = int.from_bytes(head[8:]) if length == 1 else length or size - position
        if length < 8:
            return
        if head[4:8] in _PAYLOAD:
            yield range(position, min(size, position + length))
        position = min(size, position + length)


def _sound_chunk(stream: IO[bytes], size: int, order: Literal["big", "little"]) -> range:
    """The samples of a WAVE or AIFF file, or the first list of frames of an AVI."""
    position = 12
    for _ in range(_MOST_CHUNKS):
        stream.seek(position)
        if len(head := stream.read(12)) < 12:
            break
        length = int.from_bytes(head[4:8], order)
        if head[:4] in _PAYLOAD or head[8:] == b"movi":
            stop = min(size, position + 8 + length)
            stream.seek(stop + length % 2)
            # RF64 states the length elsewhere, and a long AVI goes on in further RIFF chunks.
            goes_on = length == 0xFFFFFFFF or head[8:] == b"movi" or not any(stream.read(4))
            return range(position, size if goes_on else stop)
        position += 8 + length + length % 2
    return range(0)
