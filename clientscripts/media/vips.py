"""Opening pictures with libvips, which decodes a few rows at a time."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyvips
from PIL import Image
from PIL.ExifTags import Base as Tag

from amcp.policy.model import CommandError
from amcp.script import MIB, Limits, event_detail
from clientscripts.media.tiff_directories import Directory, check_data_is_there, excerpt

LIBVIPS = event_detail("libvips", ".".join(str(pyvips.version(part)) for part in range(3)))
VipsImage = Any
"""pyvips makes its methods as it runs, and so has no types."""

_LOADERS = {"JPEG": "jpegload", "MPO": "jpegload", "PNG": "pngload", "GIF": "gifload", "WEBP": "webpload"}
_LOADERS |= {"AVIF": "heifload"}

pyvips.concurrency_set(1)  # the pool fills the cores
pyvips.cache_set_max(0)  # it would hold files open, and their pixels in memory
logging.getLogger("pyvips").addHandler(logging.NullHandler())


def check_size(width: int, height: int, limits: Limits) -> None:
    if width * height > limits.image_pixels:
        raise CommandError(f"it has more than {limits.image_pixels:,} pixels (limits.image_pixels)")


def load_tiff(path: Path, directory: Directory, *, in_order: bool = True) -> VipsImage:
    """With `in_order`, it can be read only once and from the top. Otherwise a large one is put on disk."""
    check_data_is_there(path, directory)
    colours = directory.number(Tag.PhotometricInterpretation)
    if directory.has_planes and (colours < 2 or Tag.TileOffsets in directory.tags):
        # libvips refuses planes in tiles, and misreads those of a grey picture.
        first, *others = (
            pyvips.Image.tiffload_buffer(
                excerpt(path, directory, 0, directory.size[1], plane)[0].getvalue(),
                **_options(in_order),
                unlimited=True,
            )
            for plane in range(directory.number(Tag.SamplesPerPixel))
        )
        return (first if colours else first.invert()).bandjoin(others)
    place = {"page": directory.page, "subifd": directory.sub}
    image = pyvips.Image.tiffload(os.fsencode(path), **place, **_options(in_order), unlimited=True)
    if (image.width, image.height) != directory.size:
        raise CommandError("libvips does not find each of its pictures")
    return image


def can_load(format: str | None) -> bool:
    return format in _LOADERS


def load(path: Path, format: str, *, in_order: bool = True, **options: int) -> VipsImage:
    """By the loader for one of Pillow's formats. Left to choose, libvips would try less safe ones too."""
    return getattr(pyvips.Image, _LOADERS[format])(os.fsencode(path), **_options(in_order), **options)


def upright(image: VipsImage, orientation: int) -> VipsImage:
    if orientation not in range(2, 9):
        return image
    image = image.copy()
    image.set_type(pyvips.GValue.gint_type, "orientation", orientation)
    return image.autorot()


def from_samples(data: object, size: tuple[int, int], bands: int, format: str = "uchar") -> VipsImage:
    return pyvips.Image.new_from_memory(data, *size, bands, format)


def from_pillow(picture: Image.Image) -> VipsImage:
    return from_samples(picture.tobytes(), picture.size, len(picture.getbands()))


def strips(image: VipsImage) -> Iterator[bytes]:
    region, rows = pyvips.Region.new(image), max(1, MIB // (image.width * image.bands))
    for top in range(0, image.height, rows):
        yield bytes(region.fetch(0, top, image.width, min(rows, image.height - top)))


def _options(in_order: bool) -> dict[str, str]:
    return {"access": "sequential" if in_order else "random", "fail_on": "error"}
