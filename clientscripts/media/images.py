"""The built-in commands for raster images."""

import hashlib
import io
from collections.abc import Iterator
from functools import cache
from itertools import zip_longest
from math import isclose
from pathlib import Path

import PIL
from PIL import Image, ImageCms, ImageDraw, ImageOps
from PIL.JpegImagePlugin import JpegImageFile

from amcp.policy.model import Request, Verdict
from amcp.script import event_detail
from clientscripts.media.decoding import decoding
from clientscripts.media.findings import WELL_FORMEDNESS, description, proof, well_formedness
from clientscripts.media.image_files import frames, opened, read_header
from clientscripts.media.pages import INCH, NO_UNIT, Page, Resolution, read_pages
from clientscripts.media.tiff import write_tiff

PILLOW = event_detail("Pillow", PIL.__version__)
THUMBNAIL = (100, 100)
_JPEG_LIMIT = (65500, 65500)


def characterize(request: Request) -> str:
    with opened(request.path) as image:
        header = read_header(image, request.path)
        x, y = image.info.get("dpi", (0, 0))
        facts = {
            "format": image.format,
            "width": image.width,
            "height": image.height,
            "colourMode": image.mode,
            "bitsPerSample": 1 if image.mode == "1" else header.bits,
            "transparency": image.has_transparency_data,
            "compression": image.info.get("compression") if image.format == "TIFF" else None,
            "horizontalDpi": round(float(x), 2) if x > 1 else None,
            "verticalDpi": round(float(y), 2) if y > 1 else None,
            "colourProfileSha256": hashlib.sha256(header.profile).hexdigest() if header.profile else None,
            "pages": sum(1 for _ in frames(image, request.site.limits)),
        }
    return description("image", "Pillow", PIL.__version__, facts)


def validate(request: Request) -> Verdict:
    is_jpeg = False

    def decode() -> str:
        nonlocal is_jpeg
        with opened(request.path) as image:
            image.verify()  # for PNG, the checksum of each chunk
        with opened(request.path) as image:
            is_jpeg = isinstance(image, JpegImageFile)
            for _ in frames(image, request.site.limits):
                image.load()
        return "Every page was decoded."

    verdict = well_formedness(PILLOW, decode)
    if verdict.outcome == "pass" and is_jpeg:
        from clientscripts.media.streams import FFMPEG, has_damaged_jpeg_data

        if has_damaged_jpeg_data(request.path):
            return Verdict("fail", f"{FFMPEG}; {WELL_FORMEDNESS}", "its image data is damaged or incomplete")
    return verdict


def to_tiff(request: Request, target: Path) -> str:
    decoders = {PILLOW: None}

    def pages() -> Iterator[Page]:
        for page in read_pages(request.path, request.site.limits):
            decoders[_decoder(page)] = None
            yield page

    with decoding():
        write_tiff(pages(), target)
    return "; ".join(decoders)


def compare_pixels(request: Request, copy: Path) -> Verdict:
    limits = request.site.limits
    pairs = zip_longest(read_pages(request.path, limits), read_pages(copy, limits))
    decoders = {PILLOW: None}
    number = 0
    for number, (original, copied) in enumerate(pairs, 1):
        if original is None or copied is None:
            return proof(PILLOW, difference="the number of pages")
        decoders[_decoder(original)] = None
        if difference := _difference(original, copied):
            return proof("; ".join(decoders), difference=f"the {difference} of page {number}")
    return proof("; ".join(decoders), same=f"pixels, colour profile and resolution; pages compared: {number}")


def to_jpeg(request: Request, target: Path) -> str:
    return _save_jpeg(request, target, _JPEG_LIMIT, quality=60)


def to_thumbnail(request: Request, target: Path) -> str:
    return _save_jpeg(request, target, THUMBNAIL, quality=85)


def to_icon(request: Request, target: Path) -> str:
    target.write_bytes(_icon())
    return PILLOW


def viewable(image: Image.Image, profile: bytes) -> Image.Image:
    """The present page as a screen shows it: upright, 8-bit grey or sRGB, on white."""
    picture = ImageOps.exif_transpose(image)
    if picture.mode.startswith("I;16"):
        picture = picture.convert("I").point(lambda value: value / 257).convert("L")
    elif picture.mode in ("I", "F"):
        low, high = picture.getextrema()
        assert not isinstance(low, tuple) and not isinstance(high, tuple)
        picture = picture.point(lambda value: (value - low) * (255 / (high - low or 1))).convert("L")
    if picture.has_transparency_data:
        white = Image.new("RGBA", picture.size, "white")
        picture = Image.alpha_composite(white, picture.convert("RGBA")).convert("RGB")
    if profile and picture.mode in ("RGB", "CMYK"):
        picture = _in_srgb(picture, profile)
    picture = picture.convert("L" if picture.mode in ("1", "L") else "RGB")
    picture.info = {"dpi": image.info["dpi"]} if "dpi" in image.info else {}
    return picture


def _in_srgb(picture: Image.Image, profile: bytes) -> Image.Image:
    try:
        srgb = ImageCms.createProfile("sRGB")
        return ImageCms.profileToProfile(picture, io.BytesIO(profile), srgb, outputMode="RGB") or picture
    except ImageCms.PyCMSError:  # viewers pass over a broken profile too
        return picture


def _save_jpeg(request: Request, target: Path, box: tuple[int, int], quality: int) -> str:
    with opened(request.path) as image:
        next(frames(image, request.site.limits))
        profile = read_header(image, request.path).profile
        image.draft(None, (2 * box[0], 2 * box[1]) if box == THUMBNAIL else image.size)
        picture = viewable(image, profile)
        picture.thumbnail(box)
        picture.save(target, "JPEG", quality=quality, subsampling=0)
    return PILLOW


def _decoder(page: Page) -> str:
    if page.by_ffmpeg:
        from clientscripts.media.streams import FFMPEG

        return FFMPEG
    return PILLOW


def _difference(original: Page, copy: Page) -> str:
    if original.size != copy.size:
        return "size"
    if original.layout == copy.layout:
        if original.data != copy.data:
            return "pixels"
    elif (colours := original.as_rgba()) is None:
        return "bit depth or colour model"
    elif colours != copy.as_rgba():
        return "pixels"
    if original.profile != copy.profile:
        return "colour profile"
    return "" if _same_resolution(original.resolution, copy.resolution) else "resolution"


def _same_resolution(original: Resolution, copy: Resolution) -> bool:
    if original.unit == NO_UNIT:
        return isclose(original.x / original.y, copy.x / copy.y, rel_tol=1e-3)
    scale = 1 if original.unit == copy.unit else 2.54 if original.unit == INCH else 1 / 2.54
    return all(isclose(a, b * scale, rel_tol=1e-3) for a, b in ((original.x, copy.x), (original.y, copy.y)))


@cache
def _icon() -> bytes:
    """A sheet of paper with a folded corner."""
    icon = Image.new("L", THUMBNAIL, 245)
    pen = ImageDraw.Draw(icon)
    pen.polygon([(26, 14), (58, 14), (74, 30), (74, 86), (26, 86)], fill=255, outline=110, width=2)
    pen.line([(58, 14), (58, 30), (74, 30)], fill=110, width=2)
    icon.save(buffer := io.BytesIO(), "JPEG", quality=85)
    return buffer.getvalue()
