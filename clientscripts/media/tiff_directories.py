"""Every directory of a TIFF, those that decoders pass over too."""

import io
import warnings
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from amcp.policy.model import MalformedError
from clientscripts.media.decoding import decoding

_REDUCED = 1
_SENSOR_COLOURS = (32803, 34892)  # a colour filter array, and linear raw
_MOST_DIRECTORIES = 100_000
# All that a decoder needs, but for the height and the places of the data.
_DECODING_TAGS = (
    256,
    258,
    259,
    262,
    266,
    277,
    284,
    292,
    293,
    317,
    320,
    322,
    323,
    332,
    338,
    339,
    347,
    529,
    530,
    532,
)


class Directory(NamedTuple):
    tags: ImageFileDirectory_v2
    page: int
    """Its place in the main chain, or that of its parent."""
    sub: int = -1
    """Its place among its parent's SubIFDs."""

    def numbers(self, tag: int, default: int = 0) -> tuple[Any, ...]:
        value = self.tags.get(tag, default)
        return tuple(value) if isinstance(value, tuple | bytes) else (value,)

    def number(self, tag: int, default: int = 0) -> int:
        return int((self.numbers(tag, default) or (default,))[0])

    @property
    def size(self) -> tuple[int, int]:
        return self.number(Tag.ImageWidth), self.number(Tag.ImageLength)

    @property
    def pixels(self) -> int:
        return self.size[0] * self.size[1]

    @property
    def bits(self) -> int:
        return int(max(self.numbers(Tag.BitsPerSample, 1)))

    @property
    def extra_samples(self) -> tuple[int, ...]:
        """The kind of each sample beyond the colours: 0 if unspecified, 1 or 2 for alpha."""
        colours = {2: 3, 5: 4, 6: 3, 8: 3}.get(self.number(Tag.PhotometricInterpretation), 1)
        count = max(0, self.number(Tag.SamplesPerPixel, 1) - colours)
        return (*self.numbers(Tag.ExtraSamples, 2), *[0] * count)[:count]

    @property
    def has_planes(self) -> bool:
        return self.number(Tag.PlanarConfiguration) == 2 and self.number(Tag.SamplesPerPixel) > 1

    @property
    def is_reduced(self) -> bool:
        return bool(self.number(Tag.NewSubfileType) & _REDUCED) or self.number(Tag.SubfileType) == 2


def read_directories(path: Path) -> list[Directory]:
    """Those that describe a picture, each page followed by its SubIFDs."""
    found: list[Directory] = []
    seen: set[int] = set()
    with decoding(), path.open("rb") as stream:
        header = _header(stream)

        def visit(offset: int, page: int, sub: int, depth: int) -> int:
            if offset in seen or depth > 8:
                return 0
            if len(seen) >= _MOST_DIRECTORIES:
                raise MalformedError(f"it has more than {_MOST_DIRECTORIES:,} directories")
            seen.add(offset)
            directory = Directory(tags := _load(stream, header, offset), page, sub)
            if not len(tags):
                raise MalformedError("it cannot be decoded (a directory is missing or cut short)")
            found.append(directory)
            for number, child in enumerate(filter(None, directory.numbers(Tag.SubIFDs))):
                while child := visit(child, page, number, depth + 1):
                    pass
            return int(tags.next or 0)

        offset, page = _new(header).next, 0
        while offset:
            offset, page = visit(offset, page, -1, 0), page + 1
        return [directory for directory in found if directory.pixels]


def full_pictures(directories: list[Directory]) -> list[Directory]:
    """Without previews and the levels of a pyramid. The largest picture is no preview, whatever its mark."""
    if not directories:
        raise MalformedError("it cannot be decoded (it describes no picture)")
    largest = max((each.pixels for each in directories if not each.is_reduced), default=0)
    most = max(each.pixels for each in directories)
    return [each for each in directories if not each.is_reduced or each.pixels == most > largest]


def holds_sensor_data(path: Path) -> bool:
    with suppress(MalformedError):  # which whatever reads it next will report
        return any(
            Tag.DNGVersion in each.tags or each.number(Tag.PhotometricInterpretation) in _SENSOR_COLOURS
            for each in read_directories(path)
        )
    return False


def position_tags(path: Path, directory: Directory) -> dict[int, Any]:
    """The GPS directory that belongs to a picture."""
    if not (offset := directory.number(IFD.GPSInfo)):
        return {}
    with path.open("rb") as stream:
        return dict(_load(stream, _header(stream), offset, IFD.GPSInfo))


def check_data_is_there(path: Path, directory: Directory) -> None:
    size = path.stat().st_size
    if any(start + length > size for start, length in _blocks(directory)):
        raise MalformedError("it cannot be decoded (its image data is cut short)")


def excerpt(
    path: Path, directory: Directory, top: int, bottom: int, plane: int | None = None
) -> tuple[io.BytesIO, int]:
    """A TIFF of just the strips or tiles that hold some rows, and the number of its first row.

    With `plane`, it is a grey picture of that one of several separate planes.
    """
    (width, height), blocks = directory.size, _blocks(directory)
    tiled = Tag.TileOffsets in directory.tags
    rows = (
        directory.number(Tag.TileLength) if tiled else min(height, directory.number(Tag.RowsPerStrip, height))
    )
    across = -(-width // directory.number(Tag.TileWidth)) if tiled else 1
    if len(blocks) == 1 and not tiled and directory.number(Tag.Compression, 1) == 1:
        row = (width * directory.bits * directory.number(Tag.SamplesPerPixel, 1) + 7) // 8
        blocks, rows = [(blocks[0][0] + top * row, (bottom - top) * row)], bottom - top
    else:
        first, last, in_plane = top // rows, -(-bottom // rows), across * -(-height // rows)
        planes = range(0, len(blocks), in_plane) if plane is None else [plane * in_plane]
        blocks = [each for at in planes for each in blocks[at + first * across : at + last * across]]
        top, bottom = first * rows, min(height, last * rows)
    data, starts = bytearray(), []
    with path.open("rb") as stream:
        for start, length in blocks:
            stream.seek(start)
            starts.append(len(data))
            data += stream.read(length)
    tags = ImageFileDirectory_v2(prefix=directory.tags.prefix)
    tags.update({tag: directory.tags[tag] for tag in _DECODING_TAGS if tag in directory.tags})
    tags[Tag.ImageLength] = bottom - top
    if plane is not None:
        tags.update({Tag.SamplesPerPixel: 1, Tag.PlanarConfiguration: 1, Tag.PhotometricInterpretation: 1})
        tags.update(
            {Tag.BitsPerSample: directory.bits, Tag.SampleFormat: directory.number(Tag.SampleFormat, 1)}
        )
        tags.pop(Tag.ExtraSamples, None)
    lengths = tuple(length for _, length in blocks)
    if tiled:
        tags[Tag.TileByteCounts], tags[Tag.TileOffsets] = lengths, tuple(starts)
        after = 8 + len(tags.tobytes(8))
        tags[Tag.TileOffsets] = tuple(after + start for start in starts)
    else:  # to these, Pillow adds the place at which the directory ends
        tags[Tag.RowsPerStrip], tags[Tag.StripByteCounts], tags[Tag.StripOffsets] = (
            rows,
            lengths,
            tuple(starts),
        )
    tags.save(file := io.BytesIO())
    file.write(data)
    return file, top


def _blocks(directory: Directory) -> list[tuple[int, int]]:
    tiled = Tag.TileOffsets in directory.tags
    starts = directory.numbers(Tag.TileOffsets if tiled else Tag.StripOffsets)
    return list(
        zip(starts, directory.numbers(Tag.TileByteCounts if tiled else Tag.StripByteCounts), strict=False)
    )


def _header(stream: IO[bytes]) -> bytes:
    header = stream.read(16)
    return header if b"+" in header[2:4] else header[:8]


def _new(header: bytes, group: int | None = None) -> ImageFileDirectory_v2:
    is_big = len(header) > 8  # Pillow knows BigTIFF only by its mark with the low byte first
    return ImageFileDirectory_v2(b"II+\0" + header[4:] if is_big else header, header[:2], group)


def _load(stream: IO[bytes], header: bytes, offset: int, group: int | None = None) -> ImageFileDirectory_v2:
    tags = _new(header, group)
    stream.seek(offset)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tags.load(stream)
        dict(tags)  # values are unpacked, and complained of, when they are first read
    return tags
