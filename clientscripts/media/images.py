"""The built-in commands that describe and check raster images, make TIFF of them, and prove it the same."""

import hashlib
from collections.abc import Iterator
from math import isclose
from pathlib import Path
from typing import NamedTuple

import PIL
from PIL.JpegImagePlugin import JpegImageFile

from amcp.policy.model import Request, Verdict
from amcp.script import Limits
from clientscripts.media import camera_raw, svg, vips
from clientscripts.media.decoding import decoding
from clientscripts.media.embedded import as_xmp
from clientscripts.media.exact_pages import exact_pages, streamed_layout, streamed_page
from clientscripts.media.findings import WELL_FORMEDNESS, description, proof, well_formedness
from clientscripts.media.image_files import PILLOW, frames, opened, read_header
from clientscripts.media.kinds import Kind, kind_of
from clientscripts.media.pages import INCH, NO_UNIT, Page, Resolution
from clientscripts.media.picture_inventory import raw_tags
from clientscripts.media.srgb import srgb_profile
from clientscripts.media.tiff import write_tiff
from clientscripts.media.tiff_directories import full_pictures, read_directories

_XMP_TAG = 700


class _Fingerprint(NamedTuple):
    page: Page
    """Without its samples."""
    digest: bytes


_last_converted: dict[tuple[Path, int, int], list[_Fingerprint]] = {}
"""The original that `to_tiff` has just decoded, by path, size and time, so that its proof need not again."""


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
    if facts["format"] == "TIFF" and (first := full_pictures(read_directories(request.path))[0])[1:] != (
        0,
        -1,
    ):
        # Pillow has described a preview.
        facts = {
            "format": "TIFF",
            "width": first.size[0],
            "height": first.size[1],
            "bitsPerSample": first.bits,
        }
    return description("image", "Pillow", PIL.__version__, facts)


def validate(request: Request) -> Verdict:
    if kind_of(request.path) in (Kind.TIFF, Kind.RAW) and (verdict := _validate_streamed(request)):
        return verdict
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


def _validate_streamed(request: Request) -> Verdict | None:
    """The verdict on a TIFF, unless libvips does not read each of its pictures."""
    path, limits = request.path, request.site.limits

    def decode() -> str:
        if kind_of(path) is Kind.RAW:
            camera_raw.develop(path, limits, half_size=True)
            return "Its sensor data was decoded."
        directories = read_directories(path)
        if not directories or not all(map(streamed_layout, directories)):
            return ""
        with decoding():
            for directory in directories:
                vips.check_size(*directory.size, limits)
                for _ in vips.strips(vips.load_tiff(path, directory)):
                    pass
        return "Every page was decoded."

    verdict = well_formedness(camera_raw.libraw() if kind_of(path) is Kind.RAW else vips.LIBVIPS, decode)
    return verdict if verdict.note else None


def to_tiff(request: Request, target: Path) -> str:
    """With the same samples. Camera raw, which may have been identified as TIFF, is developed instead."""
    if kind_of(request.path) is Kind.RAW:
        return render_tiff(request, target)
    fingerprints: list[_Fingerprint] = []

    def pages() -> Iterator[Page]:
        for page in exact_pages(request.path, request.site.limits):
            digest = hashlib.sha256()
            yield page._replace(observer=digest.update)
            fingerprints.append(_Fingerprint(_without_samples(page), digest.digest()))

    with decoding():
        write_tiff(pages(), target)
    _last_converted.clear()
    _last_converted[_version(request.path)] = fingerprints
    return _decoders(fingerprints)


def render_tiff(request: Request, target: Path) -> str:
    """A rendering of what has no pixels of its own yet: a drawing, or a camera's sensor data."""
    path, limits = request.path, request.site.limits
    with decoding():
        if kind_of(path, Kind(request.kind or Kind.RAW)) is Kind.SVG:
            xmp = as_xmp(svg.take_inventory(path))
            page = streamed_page(svg.render(path, limits))._replace(tags={_XMP_TAG: xmp} if xmp else {})
        else:
            page = streamed_page(camera_raw.develop(path, limits), camera_raw.libraw())
            page = page._replace(
                tags=raw_tags(path), profile=srgb_profile() if page.layout.samples == 3 else b""
            )
        write_tiff([page], target)
    return page.decoder


def compare_pixels(request: Request, copy: Path) -> Verdict:
    path, limits = request.path, request.site.limits
    originals = _last_converted.pop(_version(path), None) or _fingerprints(path, limits)
    copies = _fingerprints(copy, limits)
    programs = _decoders(originals + copies)
    if len(originals) != len(copies):
        return proof(programs, difference="the number of pages")
    pairs = list(zip(originals, copies, strict=True))
    differences = [_difference_in_samples(*pair) for pair in pairs]
    if not any(differences) and any(ours.page.layout != theirs.page.layout for ours, theirs in pairs):
        with decoding():
            differences = list(
                map(_difference_in_colours, exact_pages(path, limits), exact_pages(copy, limits))
            )
    for number, ((ours, theirs), found) in enumerate(zip(pairs, differences, strict=True), 1):
        if difference := found or _difference_in_form(ours.page, theirs.page):
            return proof(programs, difference=f"the {difference} of page {number}")
    return proof(programs, same=f"pixels, colour profile and resolution; pages compared: {len(pairs)}")


def _version(path: Path) -> tuple[Path, int, int]:
    status = path.stat()
    return path, status.st_size, status.st_mtime_ns


def _without_samples(page: Page) -> Page:
    return page._replace(data=b"", streamed=None, tags=None)


def _fingerprints(path: Path, limits: Limits) -> list[_Fingerprint]:
    found = []
    with decoding():
        for page in exact_pages(path, limits):
            digest = hashlib.sha256()
            for strip in page.strips():
                digest.update(strip)
            found.append(_Fingerprint(_without_samples(page), digest.digest()))
    return found


def _decoders(fingerprints: list[_Fingerprint]) -> str:
    return "; ".join(dict.fromkeys(each.page.decoder for each in fingerprints))


def _difference_in_samples(ours: _Fingerprint, theirs: _Fingerprint) -> str:
    if ours.page.size != theirs.page.size:
        return "size"
    return "pixels" if ours.page.layout == theirs.page.layout and ours.digest != theirs.digest else ""


def _difference_in_form(ours: Page, theirs: Page) -> str:
    if ours.profile != theirs.profile:
        return "colour profile"
    return "" if _same_resolution(ours.resolution, theirs.resolution) else "resolution"


def _difference_in_colours(original: Page, copy: Page) -> str:
    """For pages that store their colours in different ways, as with and without a palette."""
    if original.layout == copy.layout:
        return ""
    if (colours := original.as_rgba()) is None:
        return "bit depth or colour model"
    return "" if colours == copy.as_rgba() else "pixels"


def _same_resolution(original: Resolution, copy: Resolution) -> bool:
    if original.unit == NO_UNIT:
        return isclose(original.x / original.y, copy.x / copy.y, rel_tol=1e-3)
    scale = 1 if original.unit == copy.unit else 2.54 if original.unit == INCH else 1 / 2.54
    return all(isclose(a, b * scale, rel_tol=1e-3) for a, b in ((original.x, copy.x), (original.y, copy.y)))
