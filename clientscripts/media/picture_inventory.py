"""The inventory of a raster picture, from its headers. No pixel is decoded for it."""

import hashlib
import struct
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from PIL import Image
from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag

from amcp.policy.model import MalformedError
from clientscripts.media import pict, vips
from clientscripts.media.decoding import decoding
from clientscripts.media.embedded import Tags, add_descriptions, add_xmp, descriptive, exif_of, tags_of
from clientscripts.media.image_files import jpeg2000_boxes, opened, picture_numbers, read_header
from clientscripts.media.inventory import About, AtLeast, Inventory, Property
from clientscripts.media.kinds import Kind
from clientscripts.media.pages import INCH, NO_UNIT, Resolution, resolution_of, tiff_resolution
from clientscripts.media.tiff_directories import Directory, full_pictures, position_tags, read_directories

_READER = "amcp"
_PHOTOSHOP_LAYERS = 37724
_XMP_BOX, _GEOTIFF_BOX = bytes.fromhex("be7acfcb97a942e8"), bytes.fromhex("b14bf8bd083d4b43")
_CROPPED = 0.8  # a sensor has margins that are no part of the picture


class _Picture(NamedTuple):
    size: tuple[int, int]
    bits: int = 8
    resolution: Resolution = Resolution()
    orientation: int = 1


def take_inventory(path: Path, kind: Kind) -> Inventory:
    readers = {Kind.TIFF: _of_tiff, Kind.RAW: _of_raw, Kind.HEIF: _of_heif, Kind.PICT: _of_pict}
    with decoding():
        return readers.get(kind, _of_other)(path)


def raw_tags(path: Path) -> Tags:
    """The descriptions in a camera raw file, if it is built like a TIFF."""
    first = _raw_directories(path)[:1]
    return descriptive(first[0].tags, position_tags(path, first[0])) if first else {}


def _listed(pictures: list[_Picture]) -> Inventory:
    proportions, densities = [], []
    for (width, height), _, resolution, orientation in pictures:
        is_turned = orientation in (5, 6, 7, 8)
        proportions.append((width * resolution.pixel_shape / height) ** (-1 if is_turned else 1))
        scale = 0 if resolution.unit == NO_UNIT else 1 if resolution.unit == INCH else 2.54
        densities.append(max(resolution.x, resolution.y) * scale)
    return Inventory(
        _READER,
        {
            Property.PAGES: len(pictures),
            Property.SIZE: AtLeast(each.size[0] * each.size[1] for each in pictures),
            Property.DEPTH: AtLeast(each.bits for each in pictures),
            Property.PROPORTIONS: About(proportions),
            Property.RESOLUTION: About(densities if any(densities) else ()),
        },
    )


def _add_profile(inventory: Inventory, profile: object) -> None:
    if isinstance(profile, bytes) and profile:
        inventory.add(Property.PROFILE, hashlib.sha256(profile).hexdigest())


def _of_tiff(path: Path) -> Inventory:
    directories = read_directories(path)
    pictures = full_pictures(directories)
    inventory = _listed(
        [_Picture(p.size, p.bits, tiff_resolution(p.tags), p.number(Tag.Orientation, 1)) for p in pictures]
    )
    inventory.values |= {
        Property.PREVIEWS: len(directories) - len(pictures),
        Property.TRANSPARENCY: any(any(each.extra_samples) for each in pictures),
        Property.EXTRA_CHANNELS: sum(each.extra_samples.count(0) for each in pictures),
        Property.LAYERS: any(_PHOTOSHOP_LAYERS in each.tags for each in pictures),
        Property.CAMERA_SETTINGS: any(IFD.Exif in each.tags for each in directories),
    }
    for each in pictures:
        _add_profile(inventory, each.tags.get(Tag.InterColorProfile))
    for each in directories[:1] + pictures:
        add_descriptions(inventory, descriptive(each.tags, position_tags(path, each)))
    return inventory


def _raw_directories(path: Path) -> list[Directory]:
    with suppress(MalformedError):  # many makers have formats of their own
        return read_directories(path)
    return []


def _of_raw(path: Path) -> Inventory:
    """The picture is the largest that the file describes, whichever a decoder may find first."""
    pixels, reader = max((each.pixels for each in _raw_directories(path)), default=0), _READER
    with suppress(MalformedError):
        from clientscripts.media.camera_raw import stated_size

        if not pixels:
            width, height = stated_size(path)
            pixels, reader = width * height, "LibRaw"
    inventory = Inventory(reader, {Property.PAGES: 1, Property.SIZE: AtLeast([pixels * _CROPPED])})
    inventory.values |= dict.fromkeys((Property.SENSOR_DATA, Property.CAMERA_SETTINGS), 1)
    add_descriptions(inventory, raw_tags(path))
    if reader != _READER:
        inventory.unexamined = (Property.CREATOR, Property.RIGHTS, Property.GEOREFERENCING)
    return inventory


def _of_heif(path: Path) -> Inventory:
    import pi_heif

    with path.open("rb") as stream:
        images = list(pi_heif.open_heif(stream))
    inventory = _listed([_Picture(each.size, each.info["bit_depth"]) for each in images])
    inventory.reader = "libheif"
    for each in images:
        inventory.values[Property.TRANSPARENCY] = inventory.count(Property.TRANSPARENCY) or each.has_alpha
        if any(each.info.get(key) for key in ("thumbnails", "depth_images", "aux")):
            inventory.values[Property.PREVIEWS] = 1
        (described := Image.Image()).info = dict(each.info)
        _add_profile(inventory, each.info.get("icc_profile"))
        _add_exif(inventory, described)
    return inventory


def _of_pict(path: Path) -> Inventory:
    picture = pict.read_picture(path)
    inventory = _listed([_Picture(picture.size)]) if picture.bitmaps else Inventory(_READER)
    inventory.values[Property.OUTLINES] = picture.has_more
    return inventory


def _of_other(path: Path) -> Inventory:
    with opened(path) as image:
        header, format, numbers = read_header(image, path), image.format or "", picture_numbers(image)
        orientation = exif_of(image).get(Tag.Orientation, 1)
        picture = _Picture(
            image.size, 1 if image.mode == "1" else header.bits, resolution_of(image), orientation
        )
        count = len(numbers)
        if format in ("GIF", "WEBP"):  # Pillow converts these, so it is not left to count their frames
            count = max(count, vips.load(path, format).get_n_pages())
        inventory = _listed([picture] * count)
        inventory.values |= {
            Property.TRANSPARENCY: image.has_transparency_data,
            Property.EXTRA_CHANNELS: max(0, header.channels - len(image.getbands())),
            Property.ANIMATION: count > 1 and format != "MPO",
            Property.PREVIEWS: getattr(image, "n_frames", 1) - count if format == "MPO" else 0,
        }
        _add_profile(inventory, header.profile)
        _add_exif(inventory, image)
    if format == "PSD":
        _add_layers(inventory, path)
    elif format == "JPEG2000":
        _add_boxes(inventory, path)
    return inventory


def _add_exif(inventory: Inventory, image: Image.Image) -> None:
    inventory.values[Property.CAMERA_SETTINGS] = IFD.Exif in exif_of(image)
    add_descriptions(inventory, tags_of(image))


def _add_layers(inventory: Inventory, path: Path) -> None:
    with path.open("rb") as stream:
        stream.seek(26)
        for _section in ("palette", "resources"):
            stream.seek(int.from_bytes(stream.read(4)), 1)
        if not (int.from_bytes(stream.read(4)) and int.from_bytes(stream.read(4))):
            return
        inventory.values[Property.LAYERS] = count = abs(int.from_bytes(stream.read(2), signed=True))
        for _layer in range(count):
            top, left, bottom, right, channels = struct.unpack(">4iH", stream.read(18))
            stream.seek(6 * channels, 1)
            flags, more = struct.unpack(">10xBxI", stream.read(16))
            stream.seek(more, 1)
            if flags & 2 and bottom > top and right > left:
                inventory.values[Property.HIDDEN_LAYERS] = 1


def _add_boxes(inventory: Inventory, path: Path) -> None:
    codestreams = 0
    for name, content in jpeg2000_boxes(path):
        codestreams += name == b"jp2c"
        if name == b"uuid" and content.startswith(_XMP_BOX):
            add_xmp(inventory, content[16:])
        elif content.startswith(_GEOTIFF_BOX) or (name == b"asoc" and b"gml.data" in content):
            inventory.add(Property.GEOREFERENCING, "JPEG 2000 box")
        elif name == b"jp2i":
            inventory.add(Property.RIGHTS, "JPEG 2000 box")
    inventory.values[Property.PAGES] = max(1, codestreams)
