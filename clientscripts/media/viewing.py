"""The pictures of a file as a screen shows them: upright, in square pixels, 8-bit grey or sRGB, on white."""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import NamedTuple

import pyvips
from PIL import Image
from PIL.ExifTags import Base as Tag

from amcp.policy.model import CommandError
from amcp.script import Limits, event_detail
from clientscripts.media import camera_raw, pict, svg, vips
from clientscripts.media.embedded import exif_of
from clientscripts.media.image_files import PILLOW, opened, picture_numbers, read_header
from clientscripts.media.kinds import Kind
from clientscripts.media.pages import CMYK, LAB, Resolution, read_pages, resolution_of, tiff_resolution
from clientscripts.media.pillow_viewing import as_shown
from clientscripts.media.tiff_directories import Directory, full_pictures, read_directories

_READ_BY_LIBVIPS = (1, 2, 4, 8, 16, 32, 64)
_OLD_JPEG = 6


class View(NamedTuple):
    image: vips.VipsImage
    """It can be read once."""
    decoder: str
    resolution: Resolution = Resolution()


def views(path: Path, kind: Kind, limits: Limits, long_side: int = 0) -> Generator[View, None, None]:
    """With `long_side`, a decoder that can may give fewer pixels, though no fewer than that."""
    if kind is Kind.TIFF:
        for directory in full_pictures(read_directories(path)):
            yield _tiff_view(path, directory, limits)
    elif kind is Kind.RAW:
        image = camera_raw.develop(path, limits, half_size=bool(long_side))
        yield View(_for_screen(image), camera_raw.libraw())
    elif kind is Kind.SVG:
        yield View(_for_screen(svg.render(path, limits, long_side or svg.LONG_SIDE)), vips.LIBVIPS)
    elif kind is Kind.PICT:
        from clientscripts.media.streams import FFMPEG

        yield View(vips.from_pillow(pict.decode(path, limits)), FFMPEG)
    elif kind is Kind.HEIF:
        yield from _heif_views(path, limits)
    else:
        yield from _other_views(path, limits, long_side)


def _tiff_view(path: Path, directory: Directory, limits: Limits) -> View:
    vips.check_size(*directory.size, limits)
    orientation = directory.number(Tag.Orientation, 1)
    resolution = tiff_resolution(directory.tags).turned(orientation)
    profile = directory.tags.get(Tag.InterColorProfile, b"")
    is_lab_of_8_bits = directory.bits == 8 and directory.number(Tag.PhotometricInterpretation) == LAB
    is_old_jpeg = directory.number(Tag.Compression) == _OLD_JPEG
    if directory.bits in _READ_BY_LIBVIPS and not is_lab_of_8_bits and not is_old_jpeg:
        has_fixed_range = directory.bits <= 16 and directory.number(Tag.SampleFormat, 1) == 1
        image = vips.load_tiff(path, directory, in_order=orientation == 1 and has_fixed_range)
        if extra := directory.extra_samples:  # libvips takes any further channel for alpha
            colours = image.bands - len(extra)
            alpha = [image[colours + number] for number, kind in enumerate(extra) if kind][:1]
            image = image[:colours].bandjoin(alpha) if alpha else image[:colours]
        is_cmyk = directory.number(Tag.PhotometricInterpretation) == CMYK
        return _view(
            vips.upright(_for_screen(image, profile, is_cmyk), orientation), vips.LIBVIPS, resolution
        )
    if directory.sub >= 0:
        raise CommandError("the built-in decoders cannot read the picture in its SubIFD")
    with opened(path) as picture:
        picture.seek(directory.page)
        return _view(vips.from_pillow(as_shown(picture, profile)), PILLOW, resolution)


def _heif_views(path: Path, limits: Limits) -> Iterator[View]:
    import pi_heif

    with path.open("rb") as stream:
        pictures = pi_heif.open_heif(stream)
    for picture in pictures:
        vips.check_size(picture.size[0], picture.size[1], limits)
        decoded = Image.frombytes(
            picture.mode, picture.size, picture.data, "raw", picture.mode, picture.stride
        )
        shown = as_shown(decoded, picture.info.get("icc_profile") or b"")
        yield View(vips.from_pillow(shown), event_detail("libheif", pi_heif.libheif_version()))


def _other_views(path: Path, limits: Limits, long_side: int) -> Iterator[View]:
    with opened(path) as picture:
        header, format = read_header(picture, path), picture.format or ""
        for number in picture_numbers(picture):
            if number:
                picture.seek(number)
            vips.check_size(*picture.size, limits)
            orientation = exif_of(picture).get(Tag.Orientation, 1)
            resolution = resolution_of(picture).turned(orientation)
            if vips.can_load(format) and not number:
                orientation = 1 if format == "AVIF" else orientation  # libheif turns it
                is_large_jpeg = format in ("JPEG", "MPO") and 0 < 8 * long_side <= max(picture.size)
                image = vips.load(
                    path, format, in_order=orientation == 1, **{"shrink": 8} if is_large_jpeg else {}
                )
                image = _for_screen(image, header.profile, picture.mode == "CMYK")
                yield _view(vips.upright(image, orientation), vips.LIBVIPS, resolution)
            elif format == "JPEG2000" and header.bits > 8 and len(picture.getbands()) > 1:
                (page,) = read_pages(path, limits)  # Pillow alone rounds the brightest samples to black
                image = vips.from_samples(page.data, page.size, page.layout.samples, "ushort")
                yield _view(_for_screen(image, header.profile), f"{PILLOW}; {page.decoder}", resolution)
            else:
                yield _view(vips.from_pillow(as_shown(picture, header.profile)), PILLOW, resolution)


def _view(image: vips.VipsImage, decoder: str, resolution: Resolution) -> View:
    """Pixels are made square by stretching, so that no detail is lost."""
    if abs((shape := resolution.pixel_shape) - 1) > 0.01:
        image = image.resize(max(shape, 1), vscale=max(1 / shape, 1), kernel="linear")
    finest = max(resolution.x, resolution.y)
    return View(image, decoder, resolution._replace(x=finest, y=finest))


def _for_screen(image: vips.VipsImage, profile: bytes = b"", is_cmyk: bool = False) -> vips.VipsImage:
    if image.interpretation in ("lab", "labs", "labq"):
        image, profile = image.colourspace("srgb"), b""
    colours = 4 if is_cmyk else 3 if image.bands > 2 else 1
    picture = _eight_bits(image[:colours] if image.bands > colours else image)
    picture = picture.copy(interpretation={1: "b-w", 3: "srgb", 4: "cmyk"}[colours])
    if profile and colours > 1:
        picture = _in_srgb(picture, profile)
    if picture.bands == 4:
        picture = (picture[:3].invert() * (picture[3].invert() / 255) + 0.5).cast("uchar")
    if image.bands > colours:
        alpha = image[colours]
        opacity = alpha / {"uchar": 255, "ushort": 65535}.get(alpha.format, 1)
        picture = (picture.invert() * opacity + 0.5).cast("uchar").invert()
    return picture.copy(interpretation="b-w" if colours == 1 else "srgb")


def _eight_bits(image: vips.VipsImage) -> vips.VipsImage:
    if image.format == "uchar":
        return image
    if image.format == "ushort":
        return (image >> 8).cast("uchar")
    low, high = image.min(), image.max()  # measurements have no black or white of their own
    return ((image - low) * (255 / (high - low or 1))).cast("uchar")


def _in_srgb(image: vips.VipsImage, profile: bytes) -> vips.VipsImage:
    if profile[16:20] != (b"CMYK" if image.bands == 4 else b"RGB "):
        return image
    tagged = image.copy()
    tagged.set_type(pyvips.GValue.blob_type, "icc-profile-data", profile)
    try:
        return tagged.icc_transform("srgb", embedded=True, intent="perceptual")
    except pyvips.Error:  # viewers pass over a broken profile too
        return image
