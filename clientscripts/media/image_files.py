"""Opening images with Pillow, and reading from their headers what Pillow passes over."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO, NamedTuple

import PIL
from PIL import Image, ImageFile, UnidentifiedImageError
from PIL.ExifTags import Base as Tag
from PIL.MpoImagePlugin import MpoImageFile
from PIL.TiffImagePlugin import TiffImageFile

from amcp.policy.model import CommandError, MalformedError
from amcp.script import Limits, event_detail
from clientscripts.media.decoding import decoding
from clientscripts.media.embedded import exif_of

PILLOW = event_detail("Pillow", PIL.__version__)
TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
"""What sets a picture upright, by its Exif orientation."""

# Not every format that Pillow knows: for some it would start other programs.
_FORMATS = ("TIFF", "JPEG", "PNG", "BMP", "GIF", "JPEG2000", "PSD", "WEBP", "AVIF", "TGA")
# Pillow's words for a file that may be sound, but is of a kind that it does not read.
_BEYOND_PILLOW = ("unknown pixel mode", "cannot handle", "unknown data organization", "Unsupported BMP")
_BMP_V5_HEADER = 124
_LONGEST_BOX = 1 << 24

Image.MAX_IMAGE_PIXELS = None  # limits.image_pixels takes its place
Image.WARN_POSSIBLE_FORMATS = True


class Header(NamedTuple):
    bits: int
    """In each sample, as the file declares; 8 also stands for fewer."""
    profile: bytes
    channels: int = 0
    """As the file declares, where that can be more than Pillow reads."""


@contextmanager
def opened(path: Path) -> Iterator[ImageFile.ImageFile]:
    with decoding(), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            image = Image.open(path, formats=_FORMATS)
        except UnidentifiedImageError:
            raise _refusal([str(complaint.message) for complaint in complaints]) from None
        with image:
            yield image


def frames(image: Image.Image, limits: Limits) -> Iterator[int]:
    """Turn the image to each of its pages. Photoshop's layers are no pages: it has one merged picture."""
    for number in count():
        if number:
            if image.format == "PSD":
                return
            try:
                image.seek(number)
            except EOFError:
                return
        if image.width * image.height > limits.image_pixels:
            raise CommandError(f"it has more than {limits.image_pixels:,} pixels (limits.image_pixels)")
        yield number


def picture_numbers(image: Image.Image) -> list[int]:
    """The frames that are pictures in their own right, unlike layers or the previews in a JPEG."""
    count = 1 if image.format == "PSD" else getattr(image, "n_frames", 1)
    if not isinstance(image, MpoImageFile):
        return list(range(count))
    size, numbers = image.size, [0]
    for number, entry in list(enumerate((image.mpinfo or {})[0xB002]))[1:]:
        kind = entry["Attribute"]["MPType"]
        if not kind.startswith("Large Thumbnail"):
            with suppress(Exception):  # editors cut the further pictures off, and leave their list
                image.seek(number)
                numbers += [number] if kind.startswith("Multi-Frame") or image.size == size else []
    image.seek(0)
    return numbers


def upright(image: Image.Image) -> Image.Image:
    turn = None if isinstance(image, TiffImageFile) else TURNS.get(exif_of(image).get(Tag.Orientation, 1))
    image.load()  # which turns a TIFF
    return image if turn is None else image.transpose(turn)


def jpeg2000_boxes(path: Path) -> Iterator[tuple[bytes, bytes]]:
    """The name of each box at the top level, with its content unless that is a codestream."""
    with path.open("rb") as stream:
        while len(head := stream.read(8)) == 8 and not head.startswith(b"\xff\x4f"):
            length = int.from_bytes(head[:4])
            size = int.from_bytes(stream.read(8)) - 16 if length == 1 else length - 8
            content = b"" if head[4:] == b"jp2c" else stream.read(max(0, min(size, _LONGEST_BOX)))
            yield head[4:], content
            if size < 0:  # it runs to the end
                return
            stream.seek(size - len(content), 1)


def read_header(image: Image.Image, path: Path) -> Header:
    """Of the page that the image is turned to."""
    if isinstance(image, TiffImageFile):
        tags = image.tag_v2
        bits = max(8, *tags.get(Tag.BitsPerSample, (1,)))
        return Header(bits, tags.get(Tag.InterColorProfile, b""), tags.get(Tag.SamplesPerPixel, 1))
    profile = image.info.get("icc_profile") or b""
    with path.open("rb") as stream:
        head = stream.read(14 + _BMP_V5_HEADER)
        if image.format == "JPEG2000":
            return _jpeg2000_header(stream)
        if image.format == "AVIF":  # the flags of the codec's box say if it has 10 or 12 bits
            flags = (head + stream.read(4096)).partition(b"av1C")[2][2:3] or b"\0"
            return Header({0x40: 10, 0x60: 12}.get(flags[0] & 0x60, 8), profile)
        if image.format == "PSD":
            return Header(8, profile, int.from_bytes(head[12:14]))
        if image.format == "BMP" and head[14] == _BMP_V5_HEADER and head[70:74] == b"DEBM":
            offset, size = struct.unpack_from("<II", head, 126)
            stream.seek(14 + offset)
            profile = stream.read(size)
    return Header(max(8, head[24]) if image.format == "PNG" else 8, profile)


def _refusal(complaints: list[str]) -> CommandError:
    causes = [text.partition(" opening failed. ") for text in complaints if " opening failed. " in text]
    # TGA has no signature, so it is tried on everything.
    cause = next((f"{cause} in {name}" for name, _, cause in causes if name != "TGA"), "")
    if cause.startswith(_BEYOND_PILLOW) or cause.endswith(" in PSD"):
        return CommandError(f"it is of a kind that Pillow does not read ({cause})")
    return MalformedError(f"it cannot be decoded ({cause or 'it does not begin as an image does'})")


def _jpeg2000_header(stream: IO[bytes]) -> Header:
    stream.seek(0)
    profile = b""
    while (start := stream.read(4)) != b"\xff\x4f\xff\x51":  # where the codestream and its SIZ begin
        length, kind = int.from_bytes(start), stream.read(4)
        size = int.from_bytes(stream.read(8)) - 16 if length == 1 else length - 8
        if kind in (b"jp2h", b"jp2c"):
            continue
        if size < 0:
            raise MalformedError("it cannot be decoded (it has no codestream)")
        if kind == b"colr":
            content = stream.read(size)
            profile = profile or (content[3:] if content[0] in (2, 3) else b"")
        else:
            stream.seek(size, 1)
    components = int.from_bytes(stream.read(38)[36:])
    depths = [(byte & 0x7F) + 1 for byte in stream.read(3 * components)[::3]]
    return Header(max(8, *depths), profile, components)
