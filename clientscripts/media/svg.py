"""SVG: its inventory, from the XML, and its rendering by the librsvg in libvips."""

import re
from pathlib import Path

import pyvips
from lxml import etree

from amcp.policy.model import CommandError
from amcp.script import Limits
from clientscripts.media import vips
from clientscripts.media.decoding import decoding
from clientscripts.media.embedded import add_dublin_core
from clientscripts.media.inventory import Inventory, Property

LONG_SIDE = 3000
"""A drawing is rendered with so many pixels on its longer side."""
_OTHER_FILE = re.compile(r"""@import|url\(\s*['"]?\s*(?!#|data:|['"\s])""")
_BY_ELEMENT = {
    "a": Property.LINKS,
    "script": Property.SCRIPTS,
    **dict.fromkeys(
        ("animate", "animateColor", "animateMotion", "animateTransform", "set"), Property.ANIMATION
    ),
    **dict.fromkeys(("foreignObject", "flowPara"), Property.DRAWING),  # which librsvg does not draw
    **dict.fromkeys(
        ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon", "text"), Property.OUTLINES
    ),
}


def take_inventory(path: Path) -> Inventory:
    inventory = Inventory("libxml2", {Property.PAGES: 1})
    with decoding(), path.open("rb") as stream:
        root = etree.parse(stream, etree.XMLParser(resolve_entities=False, huge_tree=True)).getroot()
    for element in root.iter(etree.Element):
        name, parent = etree.QName(element).localname, element.getparent()
        has_fallback = parent is not None and etree.QName(parent).localname == "switch"
        is_empty = name == "flowPara" and not "".join(element.itertext()).strip()
        if name in _BY_ELEMENT and not (name == "foreignObject" and has_fallback) and not is_empty:
            inventory.values[_BY_ELEMENT[name]] = 1
        address = element.get("{http://www.w3.org/1999/xlink}href") or element.get("href") or "#"
        styles = f"{element.get('style', '')} {element.text if name == 'style' else ''}"
        is_linked = name in ("image", "use", "feImage") and not address.strip().startswith(("#", "data:"))
        if is_linked or _OTHER_FILE.search(styles):
            inventory.values[Property.LINKED_FILES] = 1
        is_layer = element.get("{http://www.inkscape.org/namespaces/inkscape}groupmode") == "layer"
        if is_layer and re.search(r"display:\s*none", styles) and len(element):
            inventory.values[Property.HIDDEN_LAYERS] = 1
    inventory.add(Property.TITLE, root.findtext("{*}title"))
    inventory.add(Property.DESCRIPTION, root.findtext("{*}desc"))
    add_dublin_core(inventory, root)
    return inventory


def render(path: Path, limits: Limits, long_side: int = LONG_SIDE) -> vips.VipsImage:
    """From memory, so that librsvg knows no folder and reads none of the files that the drawing names."""
    data = path.read_bytes()
    natural = pyvips.Image.svgload_buffer(data)
    scale = long_side / max(natural.width, natural.height)
    image = pyvips.Image.svgload_buffer(data, scale=scale, access="sequential")
    vips.check_size(image.width, image.height, limits)
    small = pyvips.Image.svgload_buffer(data, scale=scale * min(1, 512 / long_side))
    if not small[3].max() and take_inventory(path).count(Property.OUTLINES):
        raise CommandError("librsvg draws nothing of its shapes")
    return image
