"""The inventory of a PDF, by qpdf and PDFium, and that of PostScript, from its comments."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from math import isclose
from pathlib import Path
from urllib.parse import unquote

import pikepdf
from pikepdf import Array, Dictionary, Name, Object

from clientscripts.media import pdf, pdfium
from clientscripts.media.embedded import add_xmp
from clientscripts.media.inventory import About, AtLeast, Inventory, Property, letters

BY_INFO_KEY = {
    "/Title": Property.TITLE,
    "/Author": Property.CREATOR,
    "/Subject": Property.DESCRIPTION,
    "/Keywords": Property.KEYWORDS,
}
USUAL_INFO_KEYS = (*BY_INFO_KEY, "/Creator", "/Producer", "/CreationDate", "/ModDate", "/Trapped")
_POSTSCRIPT_HEAD = 1 << 16


def take_inventory(path: Path) -> Inventory:
    with pdf.opened(path) as document:
        inventory, root = descriptions_of(document), document.Root
        counts = Counter(
            {Property.PAGES: len(document.pages), Property.ATTACHMENTS: len(document.attachments)}
        )
        addresses, entries = [], ""
        for page in document.pages:
            counts[Property.GEOREFERENCING] += "/VP" in page.obj or "/LGIDict" in page.obj
            counts[Property.SCRIPTS] += "/AA" in page.obj
            for annotation in pdf.annotations(page):
                action = _entry(annotation, "/A")
                entry = annotation.get("/V", _entry(annotation, "/Parent", "/V"))
                entries += str(entry) if isinstance(entry, pikepdf.String) else ""
                counts[Property.SCRIPTS] += "/AA" in annotation or pdf.is_script(action)
                if annotation.get("/Subtype") != Name.Link:
                    counts.update(_kind_of_annotation(annotation))
                elif (address := _entry(action, "/URI")) is not None:
                    addresses.append(link(str(address)))
                elif "/Dest" in annotation or _entry(action, "/D") is not None:
                    counts[Property.LINKS] += 1
        addresses += [f"#{number}" for number in range(counts.pop(Property.LINKS, 0))]
        inventory.add(Property.LINKS, *addresses)
        counts[Property.SCRIPTS] += _entry(root, "/Names", "/JavaScript") is not None
        counts[Property.SCRIPTS] += "/AA" in root or pdf.is_script(_entry(root, "/OpenAction"))
        inventory.values |= counts
        inventory.values |= {
            Property.FORM_ENTRIES: letters(entries),
            Property.XFA: _entry(root, "/AcroForm", "/XFA") is not None,
            Property.TAGS: _entry(root, "/StructTreeRoot", "/K") is not None,
            Property.PAGE_LABELS: "/PageLabels" in root,
            Property.BOOKMARKS: _count_bookmarks(root),
            Property.LAYERS: _length(_entry(root, "/OCProperties", "/OCGs")),
            Property.HIDDEN_LAYERS: _length(_entry(root, "/OCProperties", "/D", "/OFF"))
            or _entry(root, "/OCProperties", "/D", "/BaseState") == Name.OFF,
        }
        _add_scans(inventory, document)
    text: Counter[str] = Counter()
    proportions = []
    for (width, height), page_text in pdfium.sizes_and_texts(path):
        proportions.append(width / height)
        text.update(letters(page_text))
    inventory.values |= {Property.PROPORTIONS: About(proportions), Property.TEXT: text}
    return inventory


def descriptions_of(document: pikepdf.Pdf) -> Inventory:
    """Its properties. Of each, the one in the information dictionary comes first."""
    inventory, info = Inventory("qpdf and PDFium"), pdf.properties(document)
    for key, property in BY_INFO_KEY.items():
        inventory.add(property, info.get(key))
    inventory.add(Property.DATE, re.sub(r"\D", "", info.get("/CreationDate", ""))[:8])
    own = (f"{key} {text}" for key, text in info.items() if key not in USUAL_INFO_KEYS and text)
    inventory.add(Property.OWN_PROPERTIES, *own)
    if isinstance(packet := document.Root.get("/Metadata"), pikepdf.Stream):
        with suppress(pikepdf.PdfError):
            add_xmp(inventory, packet.read_bytes())
    return inventory


def of_postscript(path: Path) -> Inventory:
    with path.open("rb") as stream:
        if (head := stream.read(8)).startswith(b"\xc5"):  # a preview is wrapped around it
            stream.seek(int.from_bytes(head[4:], "little"))
        text = stream.read(_POSTSCRIPT_HEAD).partition(b"%%EndComments")[0].decode("latin-1")
    comments = dict(reversed(re.findall(r"%%(\w+):[ \t]*\(?([^\r\n]*?)\)?[ \t]*[\r\n]", text)))
    pages = comments.get("Pages", "").partition(" ")[0]
    inventory = Inventory("amcp", {Property.PAGES: max(1, int(pages)) if pages.isdecimal() else 1})
    inventory.values[Property.PREVIEWS] = head.startswith(b"\xc5")
    for name, property in (
        ("Title", Property.TITLE),
        ("For", Property.CREATOR),
        ("Copyright", Property.RIGHTS),
    ):
        inventory.add(property, comments.get(name))
    with suppress(ValueError, ZeroDivisionError):
        box = comments.get("HiResBoundingBox") or comments.get("BoundingBox", "")
        left, bottom, right, top = map(float, box.split())
        if "EPSF" in text[:40]:
            inventory.values[Property.PROPORTIONS] = About([(right - left) / (top - bottom)])
    inventory.unexamined = (Property.TEXT,)
    return inventory


def link(address: str) -> str:
    """An address without the differences that writers make in spelling it."""
    return unquote(address).strip().rstrip("/").lower()


def _entry(item: Object | None, *keys: str) -> Object | None:
    for key in keys:
        item = item.get(key) if isinstance(item, Dictionary) else None
    return item


def _length(item: Object | None) -> int:
    return len(item) if isinstance(item, Array) else 0


def _kind_of_annotation(annotation: Dictionary) -> Iterator[Property]:
    subtype = str(annotation.get("/Subtype"))
    if subtype in pdf.EMBEDDING_ANNOTATIONS:
        yield Property.ATTACHMENTS
    elif subtype == "/Widget":
        yield Property.FORM_FIELDS
        if annotation.get("/FT", _entry(annotation, "/Parent", "/FT")) == Name.Sig and "/V" in annotation:
            yield Property.SIGNATURES
    elif subtype != "/Popup":
        yield Property.ANNOTATIONS


def _count_bookmarks(root: Object) -> int:
    pending, seen = [_entry(root, "/Outlines", "/First")], set()
    while pending:
        if isinstance(item := pending.pop(), Dictionary) and item.objgen not in seen:
            seen.add(item.objgen)
            pending += [item.get("/First"), item.get("/Next")]
    return len(seen)


def _add_scans(inventory: Inventory, document: pikepdf.Pdf) -> None:
    """If each page is one picture, their sizes and depths."""
    sizes, depths, densities = [], [], []
    for page in document.pages:
        objects = _entry(page.obj, "/Resources", "/XObject")
        found = list(objects.values()) if isinstance(objects, Dictionary) else []
        if (
            len(found) != 1
            or not isinstance(found[0], pikepdf.Stream)
            or found[0].get("/Subtype") != Name.Image
        ):
            return
        width, height, box = (
            int(found[0].get("/Width", 0)),
            int(found[0].get("/Height", 0)),
            pikepdf.Rectangle(page.mediabox),
        )
        if not isclose(width * box.height, height * box.width, rel_tol=0.05):
            return
        sizes.append(width * height)
        depths.append(int(found[0].get("/BitsPerComponent", 1)))
        densities.append(72 * width / (box.width or 1))
    inventory.values |= {Property.SIZE: AtLeast(sizes), Property.DEPTH: AtLeast(depths)}
    inventory.values[Property.RESOLUTION] = About(densities)
