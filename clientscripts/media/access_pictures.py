"""The built-in commands that make JPEG, a PDF of JPEG pages, and thumbnails."""

import shutil
from contextlib import closing
from functools import cache
from io import BytesIO
from pathlib import Path

import pyvips
from PIL import Image, ImageDraw

from amcp.policy.model import Request
from amcp.unit.events import PROGRAM
from clientscripts.media import vips
from clientscripts.media.decoding import decoding
from clientscripts.media.embedded import as_xmp
from clientscripts.media.image_files import PILLOW, opened
from clientscripts.media.inventories import inventory_of
from clientscripts.media.inventory import Property
from clientscripts.media.kinds import Kind, kind_of
from clientscripts.media.pages import INCH, NO_UNIT
from clientscripts.media.viewing import View, views

THUMBNAIL = (100, 100)
_JPEG_SIDE = 65500
_PDF_SIDE = 14400
_XMP_BYTES = 60_000  # a JPEG segment holds little more
_QUALITY, _THUMBNAIL_QUALITY = 60, 85


def to_viewable(request: Request, target: Path) -> str:
    """JPEG. A file with more pictures gets another extension: PDF for pages, and its own for an animation."""
    inventory = inventory_of(request.path, kind_of(request.path, _likely(request)))
    if inventory.count(Property.PAGES) <= 1:
        return to_jpeg(request, target)
    if inventory.count(Property.ANIMATION):  # browsers play each of these formats
        with opened(request.path) as image:
            shutil.copyfile(request.path, target.with_suffix(f".{image.format}".lower()))
        return PROGRAM
    return _to_pdf(request, target.with_suffix(".pdf"))


def to_jpeg(request: Request, target: Path) -> str:
    """Of the first picture."""
    kind = kind_of(request.path, _likely(request))
    with decoding():
        view = _first_view(request, kind)
        target.write_bytes(_jpeg(view, _JPEG_SIDE, _QUALITY, as_xmp(inventory_of(request.path, kind))))
    return _programs(view.decoder)


def to_thumbnail(request: Request, target: Path) -> str:
    """Of a picture, the first page of a PDF, or a frame early in a video. Sound alone gets the icon."""
    kind = kind_of(request.path, _likely(request))
    with decoding():
        if kind is Kind.PDF:
            from clientscripts.media.pdfium import PDFIUM, render

            (page,) = render(request.path, [0], 4 * THUMBNAIL[0])
            view = View(vips.from_pillow(page), PDFIUM)
        elif kind is Kind.RECORDING:
            from clientscripts.media.stills import poster
            from clientscripts.media.streams import FFMPEG

            if not (frame := poster(request.path)):
                return to_icon(request, target)
            view = View(vips.from_pillow(frame), FFMPEG)
        else:
            view = _first_view(request, kind, 2 * THUMBNAIL[0])
        target.write_bytes(_jpeg(View(view.image, view.decoder), THUMBNAIL[0], _THUMBNAIL_QUALITY))
    return _programs(view.decoder)


def to_icon(request: Request, target: Path) -> str:
    target.write_bytes(_icon())
    return PILLOW


def _likely(request: Request) -> Kind:
    return Kind(request.kind or Kind.PICTURE)


def _first_view(request: Request, kind: Kind, long_side: int = 0) -> View:
    with closing(views(request.path, kind, request.site.limits, long_side)) as pictures:
        return next(pictures)


def _programs(*decoders: str) -> str:
    return "; ".join(dict.fromkeys((*decoders, vips.LIBVIPS)))


def _dots_per_inch(view: View) -> float:
    resolution = view.resolution
    return 0 if resolution.unit == NO_UNIT else resolution.x * (1 if resolution.unit == INCH else 2.54)


def _jpeg(view: View, long_side: int, quality: int, xmp: bytes = b"") -> bytes:
    image, scale = view.image, min(1, long_side / max(view.image.width, view.image.height))
    if scale < 1:
        image = image.resize(max(scale, 1 / image.width), vscale=max(scale, 1 / image.height))
    image = image.copy(interpretation="b-w" if image.bands == 1 else "srgb")
    image.remove("xmp-data")
    if xmp and len(xmp) < _XMP_BYTES:
        image.set_type(pyvips.GValue.blob_type, "xmp-data", xmp)
    data: bytes = image.jpegsave_buffer(Q=quality, subsample_mode="off", keep="xmp")
    # libvips states the resolution only along with the original's Exif.
    density = min(round(_dots_per_inch(view) * scale), 0xFFFF)
    jfif = b"\xff\xe0\0\x10JFIF\0\1\1" + bytes([density > 0]) + (density or 1).to_bytes(2) * 2 + bytes(2)
    return data[:2] + jfif + data[20 if data[6:10] == b"JFIF" else 2 :]


def _to_pdf(request: Request, target: Path) -> str:
    import pikepdf

    kind, decoders = kind_of(request.path, _likely(request)), []
    with decoding(), pikepdf.new() as document:
        for view in views(request.path, kind, request.site.limits):
            decoders.append(view.decoder)
            data = _jpeg(view, _JPEG_SIDE, _QUALITY)
            with Image.open(BytesIO(data), formats=["JPEG"]) as written:
                picture = document.make_stream(
                    data, Width=written.width, Height=written.height, BitsPerComponent=8
                )
                picture.ColorSpace = (
                    pikepdf.Name.DeviceGray if written.mode == "L" else pikepdf.Name.DeviceRGB
                )
            picture.Subtype, picture.Filter = pikepdf.Name.Image, pikepdf.Name.DCTDecode
            sides = view.image.width, view.image.height
            points = min(max(72 / (_dots_per_inch(view) or 72), 3 / min(sides)), _PDF_SIDE / max(sides))
            page, (width, height) = document.add_blank_page(), (side * points for side in sides)
            page.MediaBox = pikepdf.Array([0, 0, width, height])
            page.Resources = pikepdf.Dictionary(XObject={"/Picture": picture})
            page.Contents = document.make_stream(b"%f 0 0 %f 0 0 cm /Picture Do" % (width, height))
        if xmp := as_xmp(inventory_of(request.path, kind)):
            document.Root.Metadata = document.make_stream(
                xmp, Type=pikepdf.Name.Metadata, Subtype=pikepdf.Name.XML
            )
        with target.open("wb") as stream:
            document.save(stream, fix_metadata_version=False)
    return _programs(*decoders)


@cache
def _icon() -> bytes:
    """A sheet of paper with a folded corner."""
    icon = Image.new("L", THUMBNAIL, 245)
    pen = ImageDraw.Draw(icon)
    pen.polygon([(26, 14), (58, 14), (74, 30), (74, 86), (26, 86)], fill=255, outline=110, width=2)
    pen.line([(58, 14), (58, 30), (74, 30)], fill=110, width=2)
    icon.save(buffer := BytesIO(), "JPEG", quality=_THUMBNAIL_QUALITY)
    return buffer.getvalue()
