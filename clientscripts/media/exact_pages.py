"""Every picture of a file at full depth: streamed by libvips where that alters nothing, else by Pillow."""

from collections.abc import Iterator
from pathlib import Path

from PIL.ExifTags import Base as Tag

from amcp.policy.model import CommandError
from amcp.script import Limits
from clientscripts.media import pict, vips
from clientscripts.media.decoding import decoding
from clientscripts.media.embedded import GEOTIFF, descriptive, exif_of, tags_of
from clientscripts.media.image_files import opened, picture_numbers, read_header
from clientscripts.media.kinds import Kind, kind_of
from clientscripts.media.pages import (
    ALPHA,
    BLACK_IS_ZERO,
    CMYK,
    PREMULTIPLIED,
    RGB,
    Layout,
    Page,
    eight_bit_page,
    read_pages,
    resolution_of,
    tiff_resolution,
)
from clientscripts.media.tiff_directories import Directory, full_pictures, position_tags, read_directories

_WHITE_IS_ZERO, _YCBCR = 0, 6
_JPEG = 7
# By bits and TIFF's kind of number: unsigned, signed or floating-point.
_FORMATS = {(1, 1): "uchar", (8, 1): "uchar", (16, 1): "ushort", (32, 1): "uint", (8, 2): "char"}
_FORMATS |= {(16, 2): "short", (32, 2): "int", (32, 3): "float", (64, 3): "double"}


def exact_pages(path: Path, limits: Limits) -> Iterator[Page]:
    """Each page is upright, and can be read once. Previews are passed over."""
    kind = kind_of(path)
    if kind is Kind.RAW:
        raise CommandError("it holds a camera's sensor data, which no TIFF has the same samples as")
    with decoding():
        if kind is Kind.TIFF:
            yield from _tiff_pages(path, limits)
        elif kind is Kind.PICT:
            from clientscripts.media.streams import FFMPEG

            yield eight_bit_page(pict.decode(path, limits))._replace(decoder=FFMPEG)
        else:
            yield from _other_pages(path, limits)


def streamed_page(image: vips.VipsImage, decoder: str = vips.LIBVIPS) -> Page:
    """A page of grey or RGB samples of 8 or 16 bits, with or without alpha."""
    colours = BLACK_IS_ZERO if image.bands < 3 else RGB
    layout = Layout(
        colours, 16 if image.format == "ushort" else 8, image.bands, 0 if image.bands % 2 else ALPHA
    )
    return Page((image.width, image.height), layout, b"", decoder=decoder, streamed=image)


def streamed_layout(directory: Directory) -> Layout | None:
    """How libvips gives a TIFF's samples; None if it would alter them."""
    colours, extra = directory.number(Tag.PhotometricInterpretation, -1), directory.extra_samples
    bits, kind = directory.bits, directory.number(Tag.SampleFormat, 1)
    samples = directory.number(Tag.SamplesPerPixel, 1)
    if colours == _YCBCR and directory.number(Tag.Compression) == _JPEG:
        colours = RGB
    elif colours == _WHITE_IS_ZERO and kind == 1 and bits <= 16:
        colours = BLACK_IS_ZERO
    if (
        colours not in (BLACK_IS_ZERO, RGB, CMYK)
        or (bits, kind) not in _FORMATS
        or len(set(directory.numbers(Tag.BitsPerSample, 1))) > 1
        or (bits == 1 and samples > 1)
        or PREMULTIPLIED in extra
        or directory.number(Tag.Compression) not in (0, 1, 2, 3, 4, 5, _JPEG, 8, 32773, 32946)
    ):
        return None
    if extra in ((), (ALPHA,)):
        return Layout(colours, bits, samples, ALPHA if extra else 0, kind)
    return Layout(colours, bits, samples, 0, kind, extra_samples=extra)


def _tiff_pages(path: Path, limits: Limits) -> Iterator[Page]:
    directories = read_directories(path)
    shared = descriptive(directories[0].tags, position_tags(path, directories[0])) if directories else {}
    for directory in full_pictures(directories):
        vips.check_size(*directory.size, limits)
        orientation = directory.number(Tag.Orientation, 1)
        tags = shared | descriptive(directory.tags, position_tags(path, directory))
        shared = {}
        if orientation != 1:  # they would place the picture as it lay before
            tags = {tag: value for tag, value in tags.items() if tag not in GEOTIFF}
        if layout := streamed_layout(directory):
            image = vips.load_tiff(path, directory, in_order=orientation == 1)
            if (image.bands, image.format) != (layout.samples, _FORMATS[layout.bits, layout.number_kind]):
                raise CommandError("the built-in decoders cannot read its samples without loss")
            yield streamed_page(vips.upright(image, orientation))._replace(
                layout=layout,
                resolution=tiff_resolution(directory.tags).turned(orientation),
                profile=directory.tags.get(Tag.InterColorProfile, b""),
                tags=tags,
            )
        elif directory.sub < 0:
            yield from (page._replace(tags=tags) for page in read_pages(path, limits, [directory.page]))
        else:
            raise CommandError("the built-in decoders cannot read the picture in its SubIFD without loss")


def _other_pages(path: Path, limits: Limits) -> Iterator[Page]:
    with opened(path) as image:
        vips.check_size(*image.size, limits)
        numbers, tags, header = picture_numbers(image), tags_of(image), read_header(image, path)
        orientation, resolution = exif_of(image).get(Tag.Orientation, 1), resolution_of(image)
        is_plain = image.mode in ("L", "LA", "RGB", "RGBA", "I;16") and numbers == [0]
        format = image.format if is_plain and image.format in ("JPEG", "MPO", "PNG") else ""
    if format:
        page = streamed_page(vips.upright(vips.load(path, format, in_order=orientation == 1), orientation))
        yield page._replace(resolution=resolution.turned(orientation), profile=header.profile, tags=tags)
    else:
        yield from (page._replace(tags=tags) for page in read_pages(path, limits, numbers))
