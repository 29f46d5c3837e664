"""The descriptions that pictures carry in TIFF and Exif tags, XMP, IPTC and PNG text."""

import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from lxml import etree
from PIL import Image
from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag

from clientscripts.media.findings import xml_text
from clientscripts.media.inventory import Inventory, Property

Tags = dict[int, Any]

GEOTIFF = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113, 50844)
_BY_TAG = {
    Tag.DocumentName: Property.TITLE,
    Tag.ImageDescription: Property.DESCRIPTION,
    Tag.DateTime: Property.DATE,
    Tag.Artist: Property.CREATOR,
    Tag.Copyright: Property.RIGHTS,
}
_BY_WINDOWS_TAG = {
    Tag.XPTitle: Property.TITLE,
    Tag.XPComment: Property.DESCRIPTION,
    Tag.XPAuthor: Property.CREATOR,
    Tag.XPKeywords: Property.KEYWORDS,
}
_BY_IPTC = {5: Property.TITLE, 25: Property.KEYWORDS, 80: Property.CREATOR, 116: Property.RIGHTS}
_BY_IPTC |= {120: Property.DESCRIPTION}
_BY_DUBLIN_CORE = {
    "title": Property.TITLE,
    "creator": Property.CREATOR,
    "rights": Property.RIGHTS,
    "description": Property.DESCRIPTION,
    "subject": Property.KEYWORDS,
}
_PNG_TEXT = {"Title": Tag.DocumentName, "Description": Tag.ImageDescription, "Author": Tag.Artist}
_PNG_TEXT |= {"Copyright": Tag.Copyright}
_CARRIED = (
    *_BY_TAG,
    *_BY_WINDOWS_TAG,
    *GEOTIFF,
    Tag.Make,
    Tag.Model,
    Tag.PageName,
    Tag.XMLPacket,
    Tag.IPTCNAA,
)
_DUBLIN_CORE = "http://purl.org/dc/elements/1.1/"
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_IPTC_RESOURCE, _EXIF_RESOURCE, _XMP_RESOURCE = 1028, 1058, 1060


def descriptive(tags: Mapping[int, Any], position: Tags) -> Tags:
    """Those of a directory's tags that stay true of a copy. `position` is its GPS directory."""
    found = {int(tag): tags[tag] for tag in _CARRIED if tags.get(tag)}
    if Tag.IPTCNAA in found:  # Photoshop declares these bytes to be numbers, of which Pillow gives the first
        found[Tag.IPTCNAA] = getattr(tags, "_tagdata", {}).get(Tag.IPTCNAA, found[Tag.IPTCNAA])
    return found | ({int(IFD.GPSInfo): position} if position else {})


def exif_of(image: Image.Image) -> Image.Exif:
    """Without the orientation that Pillow takes from XMP, which viewers do not."""
    exif = Image.Exif()
    resources = {id: data for id, _, data in getattr(image, "resources", ())}
    with suppress(Exception):  # damaged Exif does not spoil a picture
        exif.load(image.info.get("exif") or resources.get(_EXIF_RESOURCE, b""))
    return exif


def tags_of(image: Image.Image) -> Tags:
    """What a picture in another format than TIFF says of itself, as TIFF tags."""
    info, exif, position = image.info, exif_of(image), {}
    with suppress(Exception):
        position = exif.get_ifd(IFD.GPSInfo)
    resources = info.get("photoshop") or {id: data for id, _, data in getattr(image, "resources", ())}
    # Pillow gives the bytes of a text tag as Latin-1.
    more = {tag: str(info[key]).encode().decode("latin-1") for key, tag in _PNG_TEXT.items() if key in info}
    blocks = {
        Tag.XMLPacket: info.get("xmp") or resources.get(_XMP_RESOURCE),
        Tag.IPTCNAA: resources.get(_IPTC_RESOURCE),
    }
    return descriptive(more | dict(exif) | {tag: data for tag, data in blocks.items() if data}, position)


def add_descriptions(inventory: Inventory, tags: Tags) -> None:
    for tag, property in _BY_TAG.items():
        if isinstance(text := tags.get(tag), str):
            inventory.add(property, _decoded(text.encode("latin-1", "replace")))
    for tag, property in _BY_WINDOWS_TAG.items():
        if isinstance(data := tags.get(tag), bytes):
            inventory.add(property, data.decode("utf-16-le", "replace"))
    for property, data in _iptc_fields(_as_bytes(tags.get(Tag.IPTCNAA))):
        inventory.add(property, _decoded(data))
    add_xmp(inventory, _as_bytes(tags.get(Tag.XMLPacket)))
    inventory.add(Property.GEOREFERENCING, *(f"{tag} {tags[tag]}" for tag in GEOTIFF if tag in tags))
    if any(tag in tags.get(IFD.GPSInfo, ()) for tag in (2, 4)):  # a latitude or a longitude
        inventory.add(Property.GEOREFERENCING, "GPS")


def add_xmp(inventory: Inventory, packet: bytes) -> None:
    with suppress(etree.XMLSyntaxError):
        parser = etree.XMLParser(resolve_entities=False, recover=True)
        if (root := etree.fromstring(packet.strip(b"\0 \r\n"), parser)) is not None:
            add_dublin_core(inventory, root)


def add_dublin_core(inventory: Inventory, root: etree._Element) -> None:
    for name, property in _BY_DUBLIN_CORE.items():
        for element in root.iter(f"{{{_DUBLIN_CORE}}}{name}"):
            inventory.add(property, *element.itertext())


def as_xmp(inventory: Inventory, more: str = "") -> bytes:
    """A packet with an inventory's descriptions, and any further `rdf:Description`."""
    fields = ""
    for name, property in _BY_DUBLIN_CORE.items():
        if texts := inventory.texts(property):
            group = {"creator": "Seq", "subject": "Bag"}.get(name, "Alt")
            languages = ["x-default", *(f"x-other{number}" for number in range(1, len(texts)))]
            items = "".join(
                f"<rdf:li{f' xml:lang={language!r}' if group == 'Alt' else ''}>{xml_text(text)}</rdf:li>"
                for text, language in zip(texts, languages, strict=True)
            )
            fields += f"<dc:{name}><rdf:{group}>{items}</rdf:{group}></dc:{name}>"
    if not fields and not more:
        return b""
    return (
        '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
        f'<rdf:RDF xmlns:rdf="{_RDF}"><rdf:Description rdf:about="" xmlns:dc="{_DUBLIN_CORE}">{fields}'
        f'</rdf:Description>{more}</rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
    ).encode()


def _iptc_fields(data: bytes) -> Iterator[tuple[Property, bytes]]:
    position = 0
    while data[position : position + 1] == b"\x1c" and position + 5 <= len(data):
        record, number, length = struct.unpack_from(">BBH", data, position + 1)
        position += 5 + length
        if record == 2 and number in _BY_IPTC:
            yield _BY_IPTC[number], data[position - length : position]


def _as_bytes(value: object) -> bytes:
    value = value[0] if isinstance(value, tuple) and value else value
    return (
        value
        if isinstance(value, bytes)
        else value.encode("latin-1", "replace")
        if isinstance(value, str)
        else b""
    )


def _decoded(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
