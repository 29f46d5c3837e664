"""Writes pages as an uncompressed TIFF, a strip at a time and with their descriptions.

Pillow's own writer has no 16-bit colour, and that of libvips drops the tags that it does not know.
"""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from PIL import TiffTags
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from amcp.policy.model import CommandError
from clientscripts.media.pages import Page

_STRIP_BYTES = 1 << 18
_MOST_BYTES = (1 << 32) - (1 << 26)
_DOUBLES = (33550, 33922, 34264, 34736, 50844)  # of GeoTIFF


def write_tiff(pages: Iterable[Page], target: Path) -> None:
    with target.open("wb") as stream:
        stream.write(b"II*\0" + bytes(4))
        link = 4
        for page in pages:
            start = stream.tell() + stream.write(bytes(stream.tell() % 2))
            if start + page.row_bytes * page.size[1] + len(page.profile) > _MOST_BYTES:
                raise CommandError("uncompressed, it would pass the 4 GiB that a TIFF can hold")
            directory = _directory(page)
            stream.seek(link)
            stream.write(start.to_bytes(4, "little"))
            stream.seek(start)
            stream.write(directory.tobytes(start))
            stream.writelines(page.strips())
            link = start + 2 + 12 * len(directory)


def _directory(page: Page) -> ImageFileDirectory_v2:
    (width, height), layout = page.size, page.layout
    length = page.row_bytes * height
    rows = min(height, max(1, _STRIP_BYTES // page.row_bytes))
    starts = range(0, length, rows * page.row_bytes)
    tags = {
        Tag.ImageWidth: width,
        Tag.ImageLength: height,
        Tag.BitsPerSample: (layout.bits,) * layout.samples,
        Tag.Compression: 1,
        Tag.PhotometricInterpretation: layout.photometric,
        Tag.StripOffsets: tuple(starts),  # Pillow adds the place at which the directory ends
        Tag.Orientation: 1,  # which overrules any in the XMP
        Tag.SamplesPerPixel: layout.samples,
        Tag.RowsPerStrip: rows,
        Tag.StripByteCounts: tuple(min(starts.step, length - start) for start in starts),
        Tag.XResolution: page.resolution.x,
        Tag.YResolution: page.resolution.y,
        Tag.PlanarConfiguration: 1,
        Tag.ResolutionUnit: page.resolution.unit,
        Tag.ColorMap: layout.palette,
        Tag.ExtraSamples: layout.extra_samples or layout.alpha,
        Tag.SampleFormat: (layout.number_kind,) * layout.samples,
        Tag.InterColorProfile: page.profile,
    }
    directory = ImageFileDirectory_v2()
    for tag, value in (page.tags or {}).items():
        # One that cannot be written is left out, and the inventory will say so.
        with suppress(Exception), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _set(trial := ImageFileDirectory_v2(), tag, value)
            trial.tobytes()
            _set(directory, tag, value)
    directory.update({int(tag): value for tag, value in tags.items() if value})
    return directory


def _set(directory: ImageFileDirectory_v2, tag: int, value: object) -> None:
    if isinstance(value, str):  # as Pillow read it; given text, it would write only ASCII
        directory.tagtype[tag], value = TiffTags.ASCII, value.encode("latin-1")
    elif tag in _DOUBLES:
        directory.tagtype[tag] = TiffTags.DOUBLE
    elif tag == Tag.IPTCNAA:
        directory.tagtype[tag] = TiffTags.UNDEFINED
    directory[tag] = value
