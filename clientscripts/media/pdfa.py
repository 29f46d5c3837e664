"""What Ghostscript needs done before and after it, for its output to be PDF/A that has lost little."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

import pikepdf
from pikepdf import Array, Dictionary, Name, Object, Stream
from pikepdf.models.metadata import decode_pdf_date, encode_pdf_date

from clientscripts.media import pdf, srgb
from clientscripts.media.embedded import as_xmp
from clientscripts.media.findings import xml_text
from clientscripts.media.inventory import Inventory, Property
from clientscripts.media.pdf_inventory import BY_INFO_KEY, USUAL_INFO_KEYS

_PRINTED, _NOT_SHOWN = 4, 1 | 2 | 32
_NAMESPACES = {
    "pdfaid": "http://www.aiim.org/pdfa/ns/id/",
    "pdf": "http://ns.adobe.com/pdf/1.3/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
}
_NOT_IN_PART_1 = ("/Caret", "/Polygon", "/PolyLine", "/Redact", "/Watermark")


def mark_annotations_as_printed(document: pikepdf.Pdf) -> None:
    """PDF/A allows no others, so Ghostscript would drop them, and most links with them."""
    for page in document.pages:
        for annotation in pdf.annotations(page):
            flags = annotation.get("/F", 0)
            if isinstance(flags, int) and not flags & _NOT_SHOWN:
                annotation.F = flags | _PRINTED


def needs_part_2(document: pikepdf.Pdf, descriptions: Inventory) -> bool:
    """PDF/A-1 has no layers, transparency, JPEG 2000 or 16-bit pictures, and only one author."""
    return (
        "/OCProperties" in document.Root
        or len(descriptions.texts(Property.CREATOR)) > 1
        or pdf.uses_transparency(document)
        or any(
            (key == "/BitsPerComponent" and value == 16)
            or value == Name.JPXDecode
            or (key == "/Subtype" and str(value) in _NOT_IN_PART_1)
            for key, value in _entries(document)
        )
    )


def passes_limits_of_part_1(document: pikepdf.Pdf) -> bool:
    """Whether it has larger arrays, dictionaries or numbers than PDF/A-1 allows."""

    def is_too_large(value: object) -> bool:
        if isinstance(value, Array | Dictionary):
            return len(value) > (8191 if isinstance(value, Array) else 4095)
        return isinstance(value, Decimal) and abs(value) > 32767

    return any(is_too_large(value) for _, value in _entries(document))


def uses_device_cmyk(document: pikepdf.Pdf) -> bool:
    """Which an sRGB output intent does not cover. Ghostscript leaves it in gradients and spot colours."""
    return any(key != "/Alternate" and value == Name.DeviceCMYK for key, value in _entries(document))


def complete(copy: pikepdf.Pdf, part: int, descriptions: Inventory, properties: dict[str, str]) -> None:
    """Add the output intent, and the original's properties, of which Ghostscript keeps only plain ASCII."""
    intent = Dictionary(Type=Name.OutputIntent, S=Name.GTS_PDFA1, OutputConditionIdentifier=srgb.NAME)
    intent.DestOutputProfile = copy.make_stream(srgb.srgb_profile(), N=3)
    copy.Root.OutputIntents = Array([intent])
    for item in copy.objects:  # a tab in a text uses this glyph, which Ghostscript embeds and does not list
        if isinstance(item, Dictionary) and "/CharSet" in item and "/.notdef" not in str(item.CharSet):
            item.CharSet = f"/.notdef{item.CharSet}"
    info = {key: text for key, text in properties.items() if key not in USUAL_INFO_KEYS}
    info |= {key: texts[0] for key, name in BY_INFO_KEY.items() if (texts := descriptions.texts(name))}
    info |= {"/Producer": pdf.properties(copy).get("/Producer", "")}
    info |= {"/Creator": "".join(filter(str.isprintable, properties.get("/Creator", ""))).strip()}
    fields = {"pdfaid:part": str(part), "pdfaid:conformance": "B", "pdf:Keywords": info.get("/Keywords")}
    fields |= {"pdf:Producer": info["/Producer"], "xmp:CreatorTool": info["/Creator"]}
    for key, name in (("/CreationDate", "xmp:CreateDate"), ("/ModDate", "xmp:ModifyDate")):
        with suppress(KeyError, ValueError, TypeError):
            date = decode_pdf_date(properties[key])
            info[key], fields[name] = encode_pdf_date(date), date.isoformat()
    namespaces = "".join(f' xmlns:{prefix}="{address}"' for prefix, address in _NAMESPACES.items())
    elements = "".join(f"<{name}>{xml_text(text)}</{name}>" for name, text in fields.items() if text)
    packet = as_xmp(descriptions, f'<rdf:Description rdf:about=""{namespaces}>{elements}</rdf:Description>')
    copy.Root.Metadata = copy.make_stream(packet, Type=Name.Metadata, Subtype=Name.XML)
    copy.trailer.Info = copy.make_indirect(Dictionary({key: text for key, text in info.items() if text}))


def mend_annotations(copy: pikepdf.Pdf, part: int) -> list[str]:
    """Give each the one appearance that PDF/A allows, and part 2 demands. Returns what that leaves out."""
    omitted = []
    for page in copy.pages:
        for annotation in pdf.annotations(page):
            subtype = str(annotation.get("/Subtype"))
            if isinstance(appearances := annotation.get("/AP"), Dictionary):
                for key in set(appearances.keys()) - {"/N"}:
                    del appearances[key]
            elif part == 2 and subtype not in ("/Link", "/Popup"):  # each viewer drew it in its own way
                annotation.AP = Dictionary(N=_plain_appearance(copy, annotation))
                omitted = ["the look of annotations"]
    return omitted


def _plain_appearance(copy: pikepdf.Pdf, annotation: Dictionary) -> Stream:
    """Yellow over the lines that a highlight marks, and a frame for anything else."""
    box, corners = pikepdf.Rectangle(Array(list(annotation.Rect))), annotation.get("/QuadPoints")
    drawing = f"1 0.7 0 RG 2 w {box.llx:f} {box.lly:f} {box.width:f} {box.height:f} re S"
    if annotation.Subtype == Name.Highlight and isinstance(corners, Array):
        numbers, drawing = [float(number) for number in corners], "/Marker gs 1 1 0 rg "
        for at in range(0, len(numbers) - 7, 8):
            xs, ys = numbers[at : at + 8 : 2], numbers[at + 1 : at + 8 : 2]
            drawing += f"{min(xs):f} {min(ys):f} {max(xs) - min(xs):f} {max(ys) - min(ys):f} re f "
    marker = Dictionary(BM=Name.Multiply, ca=annotation.get("/CA", 1))
    resources = Dictionary(ExtGState=Dictionary(Marker=marker))
    return copy.make_stream(drawing.encode(), Subtype=Name.Form, BBox=box.as_array(), Resources=resources)


def _entries(document: pikepdf.Pdf) -> Iterator[tuple[str, object]]:
    """Every value in the document, with the key that it or its array stands under."""
    pending: list[tuple[str, object]] = [("", item) for item in document.objects]
    while pending:
        yield (entry := pending.pop())
        key, item = entry
        if isinstance(item, Dictionary | Stream | Array):
            inside = ((key, each) for each in item) if isinstance(item, Array) else item.items()
            pending += [
                (name, each) for name, each in inside if not (isinstance(each, Object) and each.is_indirect)
            ]
