"""Writes pages as an uncompressed TIFF. Pillow's own writer has no 16-bit colour."""

from collections.abc import Iterable
from pathlib import Path
from typing import IO, cast

from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import AppendingTiffWriter, ImageFileDirectory_v2

from amcp.policy.model import CommandError
from clientscripts.media.pages import Page

_STRIP_BYTES = 1 << 18
_MOST_BYTES = (1 << 32) - (1 << 26)


def write_tiff(pages: Iterable[Page], target: Path) -> None:
    size = 0
    with target.open("w+b") as stream, AppendingTiffWriter(stream) as writer:
        for page in pages:
            size += len(page.data) + len(page.profile)
            if size > _MOST_BYTES:
                raise CommandError("uncompressed, it would pass the 4 GiB that a TIFF can hold")
            _directory(page).save(cast(IO[bytes], writer))
            writer.write(page.data)
            writer.newFrame()


def _directory(page: Page) -> ImageFileDirectory_v2:
    (width, height), layout, length = page.size, page.layout, len(page.data)
    row_bytes = length // height
    rows = min(height, max(1, _STRIP_BYTES // row_bytes))
    starts = range(0, length, rows * row_bytes)
    tags = {
        Tag.ImageWidth: width,
        Tag.ImageLength: height,
        Tag.BitsPerSample: (layout.bits,) * layout.samples,
        Tag.Compression: 1,
        Tag.PhotometricInterpretation: layout.photometric,
        Tag.StripOffsets: tuple(starts),  # Pillow adds the place at which the directory ends
        Tag.SamplesPerPixel: layout.samples,
        Tag.RowsPerStrip: rows,
        Tag.StripByteCounts: tuple(min(starts.step, length - start) for start in starts),
        Tag.XResolution: page.resolution.x,
        Tag.YResolution: page.resolution.y,
        Tag.PlanarConfiguration: 1,
        Tag.ResolutionUnit: page.resolution.unit,
        Tag.ColorMap: layout.palette,
        Tag.ExtraSamples: layout.alpha,
        Tag.SampleFormat: (layout.number_kind,) * layout.samples,
        Tag.InterColorProfile: page.profile,
    }
    directory = ImageFileDirectory_v2()
    directory.update({int(tag): value for tag, value in tags.items() if value})
    return directory
