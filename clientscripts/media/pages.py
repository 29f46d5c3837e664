"""An image as pages of samples at their full depth, or a refusal: never a silent reduction.

Pillow keeps only the high 8 bits of each colour sample. TIFF and PNG are therefore decoded twice, the second
time as if the bytes were the other way round. FFmpeg decodes deep JPEG 2000, but misreads tiled TIFF.
"""

import sys
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from PIL import Image, ImageChops
from PIL.ExifTags import Base as Tag
from PIL.PsdImagePlugin import PsdImageFile
from PIL.TiffImagePlugin import TiffImageFile

from amcp.policy.model import CommandError
from amcp.script import Limits
from clientscripts.media import vips
from clientscripts.media.embedded import Tags, exif_of
from clientscripts.media.image_files import PILLOW, frames, opened, read_header, upright

BLACK_IS_ZERO, RGB, PALETTE, CMYK, LAB = 1, 2, 3, 5, 8
PREMULTIPLIED, ALPHA = 1, 2
NO_UNIT, INCH = 1, 2
_SIGNED, _FLOAT = 2, 3
_PSD_RESOLUTION = 1005
_TURNED = (5, 6, 7, 8)
_OTHER_ORDER = {"L": "B", "B": "L", "N": "B" if sys.byteorder == "little" else "L"}


class Layout(NamedTuple):
    """How to read the samples, in TIFF's terms."""

    photometric: int
    bits: int
    samples: int
    alpha: int = 0
    number_kind: int = 1
    palette: tuple[int, ...] = ()
    extra_samples: tuple[int, ...] = ()
    """In place of `alpha`, where there are other or more channels than that."""


class Resolution(NamedTuple):
    x: float = 1
    y: float = 1
    unit: int = NO_UNIT

    @property
    def pixel_shape(self) -> float:
        """A pixel's width over its height. Beyond all reason, it is a mistake in the header."""
        return self.y / self.x if 1 / 8 <= self.y / self.x <= 8 else 1

    def turned(self, orientation: int) -> "Resolution":
        return self._replace(x=self.y, y=self.x) if orientation in _TURNED else self


class Page(NamedTuple):
    size: tuple[int, int]
    layout: Layout
    data: bytes
    """Rows from the top, samples interleaved, low byte first."""
    resolution: Resolution = Resolution()
    profile: bytes = b""
    by_ffmpeg: bool = False
    decoder: str = PILLOW
    tags: Tags | None = None
    """Its descriptions, as TIFF tags."""
    streamed: vips.VipsImage = None
    """In place of `data`, for a page that is decoded while it is read."""
    observer: Callable[[bytes], object] = len
    """Is shown each strip as it is read."""

    @property
    def row_bytes(self) -> int:
        return (self.size[0] * self.layout.samples * self.layout.bits + 7) // 8

    def strips(self) -> Iterator[bytes]:
        for strip in self._strips():
            self.observer(strip)
            yield strip

    def _strips(self) -> Iterator[bytes]:
        if self.streamed is None:
            yield self.data
            return
        is_swapped = sys.byteorder == "big" and self.layout.bits > 8
        for strip in vips.strips(self.streamed.byteswap() if is_swapped else self.streamed):
            if self.layout.bits == 1:  # libvips gives a byte for each
                rows = Image.frombytes("1", (self.size[0], len(strip) // self.size[0]), strip, "raw", "1;8")
                yield rows.tobytes()
            else:
                yield strip

    def as_rgba(self) -> bytes | None:
        """The colours of an 8-bit page, whichever way it stores them."""
        mode = next((mode for mode in _PLAIN if _LAYOUTS[mode] == self.layout._replace(palette=())), None)
        if mode is None:
            return None
        image = Image.frombytes(mode, self.size, b"".join(self.strips()))
        if palette := self.layout.palette:
            image.putpalette([palette[256 * band + i] >> 8 for i in range(256) for band in range(3)])
        return image.convert("RGBA").tobytes()


_LAYOUTS = {
    "1": Layout(BLACK_IS_ZERO, 1, 1),
    "L": Layout(BLACK_IS_ZERO, 8, 1),
    "LA": Layout(BLACK_IS_ZERO, 8, 2, ALPHA),
    "P": Layout(PALETTE, 8, 1),
    "RGB": Layout(RGB, 8, 3),
    "RGBA": Layout(RGB, 8, 4, ALPHA),
    "CMYK": Layout(CMYK, 8, 4),
    "LAB": Layout(LAB, 8, 3),
    "I;16": Layout(BLACK_IS_ZERO, 16, 1),
    "I;16B": Layout(BLACK_IS_ZERO, 16, 1),
    "I": Layout(BLACK_IS_ZERO, 32, 1, number_kind=_SIGNED),
    "F": Layout(BLACK_IS_ZERO, 32, 1, number_kind=_FLOAT),
}
_PLAIN = ("1", "L", "LA", "P", "RGB", "RGBA")


def read_pages(path: Path, limits: Limits, numbers: Iterable[int] | None = None) -> Iterator[Page]:
    """Every frame, or those with the given numbers, each whole in memory."""
    with opened(path) as image:
        for number in frames(image, limits) if numbers is None else numbers:
            if number:
                image.seek(number)
            vips.check_size(*image.size, limits)
            header = read_header(image, path)
            if header.channels > len(image.getbands()):
                raise _too_rich("extra channels")
            exif = image.tag_v2 if isinstance(image, TiffImageFile) else exif_of(image)
            resolution = resolution_of(image).turned(exif.get(Tag.Orientation, 1))
            premultiplied = isinstance(image, TiffImageFile) and _check_tiff(image) == PREMULTIPLIED
            by_ffmpeg = False
            if premultiplied or (header.bits > 8 and len(image.getbands()) > 1):
                if header.bits > 16 or image.mode not in ("RGB", "RGBA", "CMYK"):
                    raise _too_rich(f"{header.bits}-bit {image.mode} samples")
                by_ffmpeg = image.format == "JPEG2000"
                size, data = _decode_jpeg2000(path, image) if by_ffmpeg else _decode_as_stored(path, number)
                layout = _LAYOUTS[image.mode]._replace(bits=16 if header.bits > 8 else 8)
                layout = layout._replace(alpha=PREMULTIPLIED) if premultiplied else layout
            else:
                size, layout, data = _decode(image, header.bits)
            yield Page(size, layout, data, resolution, header.profile, by_ffmpeg, _decoder(by_ffmpeg))


def eight_bit_page(image: Image.Image) -> Page:
    """A page of a picture that was made for viewing."""
    return Page(image.size, _LAYOUTS[image.mode], image.tobytes(), resolution_of(image))


def _decoder(by_ffmpeg: bool) -> str:
    if by_ffmpeg:
        from clientscripts.media.streams import FFMPEG

        return FFMPEG
    return PILLOW


def _too_rich(what: str) -> CommandError:
    return CommandError(f"the built-in decoders cannot read its {what} without loss")


def _check_tiff(image: TiffImageFile) -> int:
    """Refuse what Pillow would alter in reading. Returns the kind of alpha."""
    tags = image.tag_v2
    bits = set(tags.get(Tag.BitsPerSample, (1,)))
    extra = tuple(tags.get(Tag.ExtraSamples, ()))
    if 0 in extra:
        raise _too_rich("extra channels")
    if not bits <= {1, 2, 4, 8, 16, 32}:
        raise _too_rich(f"{max(bits)}-bit samples")
    if max(bits) > 8 and tags.get(Tag.PhotometricInterpretation) not in (BLACK_IS_ZERO, RGB, CMYK):
        raise _too_rich(f"{max(bits)}-bit samples in that colour model")
    planar = tags.get(Tag.PlanarConfiguration) == 2 and len(image.getbands()) > 1
    if planar and (max(bits) > 8 or PREMULTIPLIED in extra):
        raise _too_rich("separate colour planes")
    if (max(bits), tags.get(Tag.SampleFormat, (1,))[0]) in ((8, _SIGNED), (32, 1)):
        raise _too_rich("kind of integer")
    if image.mode in ("I", "F") and tags.prefix == b"MM" and tags.get(Tag.Compression, 1) != 1:
        raise _too_rich("compressed big-endian numbers")  # Pillow swaps their bytes twice
    if any(value & 0xFF not in (0, value >> 8) for value in tags.get(Tag.ColorMap, ())):
        raise _too_rich("16-bit palette")
    return int(extra[0]) if extra else 0


def tiff_resolution(tags: Mapping[int, Any]) -> Resolution:
    x, y = tags.get(Tag.XResolution, 0), tags.get(Tag.YResolution, 0)
    return _plausible(x, y, tags.get(Tag.ResolutionUnit, INCH))


def resolution_of(image: Image.Image) -> Resolution:
    if isinstance(image, TiffImageFile):
        return tiff_resolution(image.tag_v2)
    if isinstance(image, PsdImageFile):
        block = next((data for id, _, data in image.resources if id == _PSD_RESOLUTION), b"")
        return _plausible(int.from_bytes(block[:4]) / 65536, int.from_bytes(block[8:12]) / 65536, INCH)
    if (
        image.info.get("jfif_unit") not in (1, 2)
        and (exif := tiff_resolution(exif_of(image))) != Resolution()
    ):
        return exif  # of which Pillow's `dpi` has only the horizontal
    x, y = (
        image.info.get("aspect")
        or (image.info.get("jfif_unit") == 0 and image.info["jfif_density"])
        or (1, 1)
    )
    if x != y:
        return _plausible(x, y, NO_UNIT)
    x, y = image.info.get("dpi", (0, 0))
    return _plausible(x, y, INCH)


def _plausible(x: Any, y: Any, unit: int) -> Resolution:
    try:
        x, y = float(x), float(y)
    except (TypeError, ValueError):
        return Resolution()
    return Resolution(x, y, unit) if 0 < x < 2**31 and 0 < y < 2**31 else Resolution()


def _decode(image: Image.Image, bits: int) -> tuple[tuple[int, int], Layout, bytes]:
    image = upright(image)
    if image.mode not in ("LA", "RGBA") and image.has_transparency_data:
        if bits > 8:
            raise _too_rich("transparent 16-bit grey")
        image = image.convert("LA" if image.mode in ("1", "L") else "RGBA")
    if (layout := _LAYOUTS.get(image.mode)) is None or bits > max(8, layout.bits):
        raise _too_rich(f"{bits}-bit {image.mode} samples")
    if image.mode == "P":
        colours = [*(image.getpalette() or ()), *[0] * 768][:768]
        layout = layout._replace(palette=tuple(v * 257 for band in range(3) for v in colours[band::3]))
    data = image.tobytes()
    return image.size, layout, _swapped(data) if image.mode == "I;16B" else data


def _decode_as_stored(path: Path, number: int) -> tuple[tuple[int, int], bytes]:
    high, order = _decode_half(path, number, low=False)
    if not order:
        return high.size, high.tobytes()
    samples = bytearray(2 * high.width * high.height * len(high.getbands()))
    samples[1::2] = high.tobytes()
    samples[0::2] = _decode_half(path, number, low=True)[0].tobytes()
    return high.size, bytes(samples)


def _decode_half(path: Path, number: int, *, low: bool) -> tuple[Image.Image, str]:
    """One byte of each sample, with alpha left as it is. Also the byte order, if samples have two."""
    with opened(path) as image:
        if "transparency" in image.info or (number and image.format != "TIFF"):
            raise _too_rich("16-bit animation or transparent colour")
        image.seek(number)
        order = ""
        for index, tile in enumerate(image.tile):
            raw_mode, *rest = tile.args if isinstance(tile.args, tuple) else (tile.args,)
            channels, _, order = str(raw_mode).upper().partition(";16")
            if channels != image.mode:
                raise _too_rich(f"16-bit {channels} samples")
            raw_mode = f"{channels};16{_OTHER_ORDER[order] if low else order}" if order else channels
            image.tile[index] = tile._replace(args=(raw_mode, *rest) if rest else raw_mode)
        return upright(image).copy(), order


def _decode_jpeg2000(path: Path, image: Image.Image) -> tuple[tuple[int, int], bytes]:
    from clientscripts.media.streams import decode_picture, plane_bytes

    frame = decode_picture(path, "jpeg2000")
    if not frame.format.name.startswith({"RGB": "rgb48", "RGBA": "rgba64"}.get(image.mode, "none")):
        raise _too_rich(f"{frame.format.name} samples")
    data = plane_bytes(frame, 0)
    data = _swapped(data) if frame.format.is_big_endian else data
    # The proof uses this decoder too, so it is held to Pillow's 8 bits, give or take their rounding.
    apart = ImageChops.subtract_modulo(image, Image.frombytes(image.mode, image.size, data[1::2]))
    if apart.tobytes().strip(b"\x00\x01\xff"):
        raise CommandError("Pillow and FFmpeg do not agree on its pixels")
    return image.size, data


def _swapped(data: bytes) -> bytes:
    words = array("H", data)
    words.byteswap()
    return words.tobytes()
