"""Writes the shape of a video's pixels into a Matroska file, which PyAV has no way to hand to its muxer."""

import zlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

_SEGMENT, _TRACKS, _TRACK, _VIDEO = b"\x18\x53\x80\x67", b"\x16\x54\xae\x6b", b"\xae", b"\xe0"
_PIXEL_WIDTH, _PIXEL_HEIGHT = b"\xb0", b"\xba"
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = b"\x54\xb0", b"\x54\xba", b"\x54\xb2"
_CHECKSUM, _VOID = b"\xbf", b"\xec"
_SHORTEST_VOID = 3
_HEAD = 1 << 20


def set_pixel_shapes(path: Path, shapes: list[Fraction]) -> None:
    """One for each video track. The list of tracks is rewritten in the room that FFmpeg leaves in it."""
    with path.open("r+b") as stream:
        head = stream.read(_HEAD)
        segment = next(span for name, span in _elements(head) if name == _SEGMENT)
        span = next(span for name, span in _elements(head, segment.start) if name == _TRACKS)
        tracks = _rewritten(head[span], iter(shapes))
        spare = span.stop - span.start - len(tracks) - 6
        if spare < _SHORTEST_VOID:
            return  # the inventory will miss the proportions
        tracks += _VOID + (1 << 14 | spare - _SHORTEST_VOID).to_bytes(2) + bytes(spare - _SHORTEST_VOID)
        stream.seek(span.start)
        stream.write(_element(_CHECKSUM, zlib.crc32(tracks).to_bytes(4, "little")) + tracks)


def _rewritten(data: bytes, shapes: Iterator[Fraction]) -> bytes:
    """Without checksum and padding, and with every length as short as it can be."""
    result = b""
    for name, span in _elements(data):
        if name == _TRACK:
            result += _element(name, _rewritten(data[span], shapes))
        elif name == _VIDEO:
            result += _element(name, _with_display_size(data[span], next(shapes)))
        elif name not in (_CHECKSUM, _VOID):
            result += _element(name, data[span])
    return result


def _with_display_size(video: bytes, shape: Fraction) -> bytes:
    fields = {name: video[span] for name, span in _elements(video) if name not in (_DISPLAY_UNIT, _VOID)}
    ratio = shape * int.from_bytes(fields[_PIXEL_WIDTH]) / int.from_bytes(fields[_PIXEL_HEIGHT])
    across, down = ratio.limit_denominator(4096).as_integer_ratio()
    fields |= {
        _DISPLAY_WIDTH: across.to_bytes((across.bit_length() + 7) // 8),
        _DISPLAY_HEIGHT: down.to_bytes(2),
    }
    fields[_DISPLAY_UNIT] = b"\3"  # the two are a ratio
    return b"".join(_element(name, content) for name, content in fields.items())


def _element(name: bytes, content: bytes) -> bytes:
    width = next(width for width in range(1, 9) if len(content) < (1 << 7 * width) - 1)
    return name + (1 << 7 * width | len(content)).to_bytes(width) + content


def _elements(data: bytes, position: int = 0) -> Iterator[tuple[bytes, slice]]:
    """Each element's id, and where its content lies."""
    while position < len(data):
        name = data[position : position + 9 - data[position].bit_length()]
        position += len(name)
        width = 9 - data[position].bit_length()
        length = int.from_bytes(data[position : position + width]) ^ (1 << 7 * width)
        position += width + length
        yield name, slice(position - length, position)
