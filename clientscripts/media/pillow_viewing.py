"""A picture as a screen shows it, by Pillow alone. It shares no code with viewing through libvips."""

import io

from PIL import Image, ImageCms, ImageOps
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import TiffImageFile

from clientscripts.media.image_files import upright


def as_shown(image: Image.Image, profile: bytes, shrink: int = 1) -> Image.Image:
    """The present page: upright, 8-bit grey or sRGB, on white, and `shrink` times smaller."""
    tags = dict(image.tag_v2) if isinstance(image, TiffImageFile) else {}
    picture = upright(image)
    if picture.mode.startswith("I;16"):
        white = (1 << max(tags.get(Tag.BitsPerSample, (16,)))) - 1
        picture = picture.convert("I").point(lambda value: value * (255 / white)).convert("L")
        if tags.get(Tag.PhotometricInterpretation) == 0:  # Pillow inverts no more than 8 bits
            picture = ImageOps.invert(picture)
    elif picture.mode in ("I", "F"):
        low, high = picture.getextrema()
        assert not isinstance(low, tuple) and not isinstance(high, tuple)
        picture = picture.point(lambda value: (value - low) * (255 / (high - low or 1))).convert("L")
    alpha = picture.convert("RGBA").getchannel("A") if picture.has_transparency_data else None
    if picture.mode not in ("L", "RGB", "CMYK"):
        picture = picture.convert("L" if picture.mode in ("1", "LA") else "RGB")
    if shrink > 1 and not alpha:
        picture, shrink = picture.reduce(shrink), 1
    if profile and picture.mode in ("RGB", "CMYK"):
        picture = _in_srgb(picture, profile)
    picture = picture.convert("L" if picture.mode == "L" else "RGB")
    if alpha:
        picture = Image.composite(picture, Image.new(picture.mode, picture.size, "white"), alpha).reduce(
            shrink
        )
    picture.info = {"dpi": image.info["dpi"]} if "dpi" in image.info else {}
    return picture


def _in_srgb(picture: Image.Image, profile: bytes) -> Image.Image:
    try:
        srgb = ImageCms.createProfile("sRGB")
        return ImageCms.profileToProfile(picture, io.BytesIO(profile), srgb, outputMode="RGB") or picture
    except ImageCms.PyCMSError:  # viewers pass over a broken profile too
        return picture
