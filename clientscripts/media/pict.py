"""Macintosh PICT. FFmpeg decodes a first bitmap and passes over all else, so the opcodes are walked here."""

import io
import struct
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from amcp.policy.model import CommandError, MalformedError
from amcp.script import Limits
from clientscripts.media.decoding import decoding

_VERSION_2 = b"\0\x11\2\xff\x0c\0"
_END, _CLIP, _LONG_COMMENT = 0xFF, 0x01, 0xA1
_DIRECT_BITMAPS = (0x9A, 0x9B)
_PACKED_BITMAPS = (0x98, 0x99, *_DIRECT_BITMAPS)
# The lengths of the data of opcodes that set state and draw nothing.
_STATE = {0x00: 0, 0x02: 8, 0x03: 2, 0x04: 1, 0x05: 2, 0x06: 4, 0x07: 4, 0x08: 2, 0x09: 8, 0x0A: 8, 0x0B: 4}
_STATE |= {0x0D: 2, 0x0E: 4, 0x0F: 4, 0x10: 8, 0x15: 2, 0x16: 2, 0x1A: 6, 0x1B: 6, 0x1C: 0, 0x1D: 6, 0x1E: 0}
_STATE |= {0x1F: 6, 0xA0: 2}


class Bitmap(NamedTuple):
    box: tuple[int, int, int, int]
    """Its own bounds: left, top, right, bottom."""
    place: tuple[int, int, int, int]
    """Where it is drawn."""
    operation: bytes


class Picture(NamedTuple):
    header: bytes
    bitmaps: list[Bitmap]
    has_more: bool
    """It also draws shapes or text, or holds a QuickTime picture."""

    @property
    def bounds(self) -> tuple[int, int, int, int]:
        """Of all its bitmaps together, in their pixels. A tall picture is often stored in bands."""
        boxes = [each.place for each in self.bitmaps] if len(self.bitmaps) > 1 else [self.bitmaps[0].box]
        lefts, tops, rights, bottoms = zip(*boxes, strict=True)
        return min(lefts), min(tops), max(rights), max(bottoms)

    @property
    def size(self) -> tuple[int, int]:
        return _size(self.bounds)


def read_picture(path: Path) -> Picture:
    data = path.read_bytes()
    start = next((at for at in (512, 0) if data[at + 10 : at + 16] == _VERSION_2), None)
    if start is None:
        raise CommandError("it is not a PICT of version 2, which alone can be read")
    stream, bitmaps = io.BytesIO(data), []
    stream.seek(start + 40)
    with decoding():
        while (opcode := _read(stream, "H")[0]) != _END:
            begin = stream.tell() - 2
            if opcode in _PACKED_BITMAPS:
                box, place = _pass_bitmap(stream, opcode)
                bitmaps.append(Bitmap(box, place, data[begin : stream.tell()]))
            elif opcode == _CLIP:
                stream.seek(max(0, _read(stream, "H")[0] - 2), 1)
            elif opcode == _LONG_COMMENT:
                stream.seek(_read(stream, "HH")[1], 1)
            elif opcode in _STATE:
                stream.seek(_STATE[opcode], 1)
            else:
                break
            stream.seek(stream.tell() % 2, 1)
    return Picture(data[start : start + 40], bitmaps, opcode != _END)


def decode(path: Path, limits: Limits) -> Image.Image:
    from clientscripts.media import streams
    from clientscripts.media.vips import check_size

    picture = read_picture(path)
    scaled = len(picture.bitmaps) > 1 and any(
        _size(each.box) != _size(each.place) for each in picture.bitmaps
    )
    if picture.has_more or scaled or not picture.bitmaps:
        raise CommandError("it holds drawing or QuickTime data, and only PICT's bitmaps can be read")
    check_size(*picture.size, limits)
    whole, (left, top, _, _) = Image.new("RGB", picture.size, "white"), picture.bounds
    with decoding():
        for bitmap in picture.bitmaps:
            width, height = _size(bitmap.box)
            header = struct.pack(">5H", 0, 0, 0, height, width) + picture.header[10:]
            # FFmpeg takes a bitmap's bounds to begin at the origin.
            at = 8 if bitmap.operation[1] in _DIRECT_BITMAPS else 4
            operation = bitmap.operation[:at] + header[2:10] + bitmap.operation[at + 8 :]
            operation += bytes(len(operation) % 2)
            frame = streams.decode_still(bytes(512) + header + operation + b"\0\xff", "qdraw")
            x, y, _, _ = bitmap.place if len(picture.bitmaps) > 1 else bitmap.box
            whole.paste(streams.as_picture(frame), (x - left, y - top))
    return whole


def _pass_bitmap(
    stream: io.BytesIO, opcode: int
) -> tuple[tuple[int, int, int, int], tuple[int, int, int, int]]:
    is_direct = opcode in _DIRECT_BITMAPS
    stream.seek(4 if is_direct else 0, 1)
    (row_bytes,), box, packing = _read(stream, "H"), _rectangle(stream), 0
    if row_bytes & 0x8000:  # a map of pixels, and not of bits
        packing = _read(stream, "HH32x")[1]
        if not is_direct:
            stream.seek(8 * (_read(stream, "6xH")[0] + 1), 1)  # the palette
    _, place, _ = _rectangle(stream), _rectangle(stream), _read(stream, "H")
    if opcode % 2:
        stream.seek(max(0, _read(stream, "H")[0] - 2), 1)  # a mask
    row_bytes &= 0x3FFF
    for _row in range(_size(box)[1]):
        if row_bytes < 8 or packing in (1, 2):
            stream.seek(row_bytes * 3 // 4 if packing == 2 else row_bytes, 1)
        else:
            stream.seek(_read(stream, "H" if row_bytes > 250 else "B")[0], 1)
    return box, place


def _rectangle(stream: io.BytesIO) -> tuple[int, int, int, int]:
    top, left, bottom, right = _read(stream, "4h")
    return left, top, right, bottom


def _size(box: tuple[int, int, int, int]) -> tuple[int, int]:
    return box[2] - box[0], box[3] - box[1]


def _read(stream: io.BytesIO, layout: str) -> tuple[int, ...]:
    if len(data := stream.read(size := struct.calcsize(f">{layout}"))) < size:
        raise MalformedError("it is cut short")
    return struct.unpack(f">{layout}", data)
