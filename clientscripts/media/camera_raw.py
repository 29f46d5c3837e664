"""Developing camera raw files and DNG with the LibRaw in rawpy, which is an extra."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PIL import Image

from amcp.policy.model import CommandError, MalformedError, NotInstalledError
from amcp.script import Limits, event_detail
from clientscripts.media import vips
from clientscripts.media.decoding import decoding

_TURNS = {3: Image.Transpose.ROTATE_180, 5: Image.Transpose.ROTATE_90, 6: Image.Transpose.ROTATE_270}
_SRGB_CURVE = (2.4, 12.92)


def libraw() -> str:
    rawpy = _rawpy()
    return event_detail(
        "LibRaw", ".".join(map(str, rawpy.libraw_version)), library=f"rawpy {rawpy.__version__}"
    )


def stated_size(path: Path) -> tuple[int, int]:
    with _opened(path) as raw:
        return raw.sizes.width, raw.sizes.height


def develop(path: Path, limits: Limits, *, half_size: bool = False) -> vips.VipsImage:
    """The whole picture, upright, in 16-bit sRGB and with the camera's white balance."""
    with _opened(path) as raw:
        vips.check_size(raw.sizes.raw_width, raw.sizes.raw_height, limits)
        samples = raw.postprocess(output_bps=16, use_camera_wb=True, gamma=_SRGB_CURVE, half_size=half_size)
    height, width, bands = samples.shape
    image = vips.from_samples(samples.data.cast("B"), (width, height), bands, "ushort")
    return image.copy(interpretation="rgb16" if bands == 3 else "grey16")


def preview(path: Path) -> Image.Image | None:
    """The camera's own small rendering, upright."""
    rawpy = _rawpy()
    with _opened(path) as raw:
        try:
            found = raw.extract_thumb()
        except rawpy.LibRawError:
            return None
        is_jpeg = found.format == rawpy.ThumbFormat.JPEG
        picture = (
            Image.open(io.BytesIO(found.data), formats=["JPEG"]) if is_jpeg else Image.fromarray(found.data)
        )
        picture.draft(None, (256, 256))
        turn = _TURNS.get(raw.sizes.flip)
        return picture.convert("RGB") if turn is None else picture.convert("RGB").transpose(turn)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    rawpy = _rawpy()
    with decoding(), path.open("rb") as stream:
        try:
            with rawpy.imread(stream) as raw:
                yield raw
        except rawpy.LibRawFileUnsupportedError:
            raise CommandError("it is a camera raw file of a kind that LibRaw does not read") from None
        except rawpy.LibRawError as error:
            cause = error.args[0].decode() if isinstance(error.args[0], bytes) else error
            raise MalformedError(f"LibRaw cannot decode it ({cause})") from error


def _rawpy() -> Any:
    try:
        import rawpy
    except ImportError:
        raise NotInstalledError("rawpy") from None
    return rawpy
