"""PDF/A from Ghostscript, as veraPDF and the inventory judge it."""

import io

import pikepdf
import pytest
from pikepdf import Array, Dictionary, Name
from PIL import Image

from amcp.policy.model import CommandError, Request
from amcp.script import Site
from clientscripts.media import access_pictures
from clientscripts.media import pdf as pdf_commands
from clientscripts.media.copy_checks import compare
from clientscripts.media.inventory import Weight
from clientscripts.tools import ghostscript, verapdf
from tests.support import needs_tool
from tests.support.copies import labels, quarters, scene
from tests.support.preservation_media import encoded, noise, pdf
from tests.support.verapdf import VERAPDF, nonconforming

TITLE, AUTHOR = "Procès-verbal 港 <&>", "Ζωή Иванова"


def document(content=b"", change=None, annotation=None, **resources):
    """A page with a line in a font that is not embedded, and whatever else is given."""
    with pikepdf.open(io.BytesIO(pdf(1))) as opened:
        page = opened.pages[0]
        page.contents_add(content)
        for kind, make in resources.items():
            page.Resources[f"/{kind}"] = Dictionary(X=make(opened))
        if annotation:
            page.Annots = [
                opened.make_indirect(Dictionary(Type=Name.Annot, Rect=[9, 9, 99, 40], **annotation(opened)))
            ]
        if change:
            change(opened)
        opened.save(buffer := io.BytesIO())
    return buffer.getvalue()


def ramp(first, last):
    return Dictionary(FunctionType=2, Domain=[0, 1], C0=first, C1=last, N=1)


def gradient(space, first, last):
    shading = Dictionary(
        ShadingType=2, ColorSpace=Name(space), Coords=[0, 0, 600, 0], Function=ramp(first, last)
    )
    return document(b"0 0 600 300 re W n /X sh", Shading=lambda _: shading)


def scan(data, bits=8, space="/DeviceRGB", **more):
    fields = {
        "Subtype": Name.Image,
        "Width": 96,
        "Height": 64,
        "BitsPerComponent": bits,
        "ColorSpace": Name(space),
    }
    return document(b"300 0 0 200 9 9 cm /X Do", XObject=lambda p: p.make_stream(data, **fields, **more))


def look(opened):
    return Dictionary(N=opened.make_stream(b"0 0 9 9 re f", Subtype=Name.Form, BBox=[0, 0, 90, 31]))


def describe(opened):
    opened.docinfo.update({"/Title": TITLE, "/Author": AUTHOR, "/Keywords": "é", "/Shelf": "B 12"})
    opened.docinfo["/CreationDate"] = "D:19990203040506+01'00'"
    with opened.open_outline() as outline:
        outline.root.append(pikepdf.OutlineItem("Глава", 0))


def two_authors(opened):
    with opened.open_metadata() as xmp:
        xmp["dc:creator"], xmp["dc:rights"] = ["Zed", "Ann"], "© Harbour Museum"


def hide_layer(opened):
    layer = opened.pages[0].Resources.Properties.X
    opened.Root.OCProperties = Dictionary(OCGs=[layer], D=Dictionary(OFF=[layer], Order=[layer]))


def add_field(opened):
    opened.Root.AcroForm = Dictionary(Fields=opened.pages[0].Annots, XFA=opened.make_stream(b"<xdp/>"))


def with_unused_entries(data, count=1):
    """As macOS writes them: listed as in use, at offset 0."""
    size = int(data.rpartition(b"xref\n0 ")[2].split()[0])
    data = data.replace(b"xref\n0 %d" % size, b"xref\n0 %d" % (size + count))
    return data.replace(b"trailer", b"0000000000 00000 n \n" * count + b"trailer").replace(
        b"/Size %d" % size, b"/Size %d" % (size + count)
    )


URI = Dictionary(S=Name.URI, URI="https://example.org/tides")
PRINT = Dictionary(S=Name.Named, N=Name.Print)
LINE = [9, 40, 99, 40, 9, 9, 99, 9]
SPOT = Array([Name.Separation, Name.Gold, Name.DeviceCMYK, ramp([0, 0, 0, 0], [0, 0.2, 1, 0])])
# Each with the part of PDF/A that it needs, and what its copy leaves out.
CASES = {
    "unembedded font": (document(), 1, []),
    "missing glyph": (document(b"BT /F 20 Tf 9 9 Td (a\tb) Tj ET"), 1, []),
    "gradient": (gradient("/DeviceRGB", [1, 0, 0], [0, 0, 1]), 1, []),
    "CMYK gradient": (gradient("/DeviceCMYK", [1, 0, 0, 0], [0, 1, 0, 0]), 1, []),
    "CMYK": (document(b"0 1 1 0 k 9 9 300 300 re f"), 1, []),
    "CMYK picture": (scan(scene().convert("CMYK").tobytes(), space="/DeviceCMYK"), 1, []),
    "spot colour": (document(b"/X cs 1 scn 9 9 300 300 re f", ColorSpace=lambda _: SPOT), 1, []),
    "transparency": (pdf(transparent=True), 2, []),
    "JPEG": (scan(encoded(scene(), "JPEG"), Filter=Name.DCTDecode), 1, []),
    "JPEG 2000": (scan(encoded(scene(), "JPEG2000"), Filter=Name.JPXDecode), 2, []),
    "16 bits": (scan(noise(96 * 64 * 6), bits=16), 2, None),
    "interpolated": (scan(scene().tobytes(), Interpolate=True), 1, []),
    "descriptions": (document(change=describe), 1, []),
    "two authors": (document(change=two_authors), 2, []),
    "link": (document(annotation=lambda _: {"Subtype": Name.Link, "A": URI}), 1, []),
    "inner link": (
        document(annotation=lambda p: {"Subtype": Name.Link, "Dest": [p.pages[0].obj, Name.Fit]}),
        1,
        [],
    ),
    "note": (document(annotation=lambda p: {"Subtype": Name.Text, "Contents": "Seen", "AP": look(p)}), 1, []),
    "bare note": (document(annotation=lambda p: {"Subtype": Name.Text, "Contents": "Seen"}), 1, []),
    "bare note in part 2": (
        document(change=two_authors, annotation=lambda p: {"Subtype": Name.Text, "Contents": "Seen"}),
        2,
        [],
    ),
    "coloured box": (
        document(annotation=lambda p: {"Subtype": Name.Square, "C": [0, 1, 1, 0], "AP": look(p)}),
        1,
        [],
    ),
    "hidden note": (
        document(annotation=lambda p: {"Subtype": Name.Text, "F": 2, "AP": look(p)}),
        1,
        ["annotations"],
    ),
    "highlight": (
        document(annotation=lambda _: {"Subtype": Name.Highlight, "CA": 0.5, "QuadPoints": LINE}),
        2,
        [],
    ),
    "print button": (document(annotation=lambda _: {"Subtype": Name.Link, "A": PRINT}), 1, ["scripts"]),
    "hidden layer": (
        document(
            b"/OC /X BDC 9 9 300 300 re f EMC",
            hide_layer,
            Properties=lambda p: p.make_indirect(Dictionary(Type=Name.OCG, Name="Draft")),
        ),
        2,
        ["layers", "hidden layers"],
    ),
    "form": (
        document(
            change=add_field,
            annotation=lambda p: {"Subtype": Name.Widget, "FT": Name.Tx, "T": "a", "AP": look(p)},
        ),
        1,
        ["form fields", "XFA form"],
    ),
    "from macOS": (with_unused_entries(pdf()), 1, []),
    "EPS": (
        b"%!PS-Adobe-3.0 EPSF-3.0\n%%Title: Quay\n%%BoundingBox: 0 0 50 40\n"
        b"1 0 0 0 setcmykcolor 0 0 30 20 rectfill\n",
        1,
        [],
    ),
}


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    folder, results = tmp_path_factory.mktemp("pdfa"), {}
    for name, (content, _, _) in CASES.items():
        (request := Request(folder / name, Site(folder))).path.write_bytes(content)
        detail = ghostscript.to_pdfa(request, copy := folder / f"{name}.pdf")
        results[name] = request, copy, detail
    return results


@needs_tool("gs")
def test_each_property_of_a_pdf_is_kept_or_named(converted):
    wrong = {}
    for name, (request, copy, detail) in converted.items():
        _, part, left_out = CASES[name]
        found = compare(request, [copy], detail)
        named = labels(found) if left_out is not None else found.lost(Weight.CONTENT) or None
        if (f"PDF/A-{part}b" in detail, named, found.checked) != (True, left_out, ["inventory", "likeness"]):
            wrong[name] = detail, found
    assert wrong == {}
    with pikepdf.open(converted["descriptions"][1]) as copy:
        assert (str(copy.docinfo.Title), copy.open_metadata()["dc:creator"]) == (TITLE, [AUTHOR])
    with pikepdf.open(converted["link"][1]) as copy:
        assert copy.pages[0].Annots[0].A.URI == "https://example.org/tides"


@needs_tool("gs", str(VERAPDF))
def test_each_copy_conforms(converted, monkeypatch):
    assert nonconforming([copy for _, copy, _ in converted.values()]) == {}
    monkeypatch.setenv("PATH", str(VERAPDF.parent), prepend=":")
    request, copy, _ = converted["gradient"]
    assert [verapdf.validate(request._replace(path=path)).outcome for path in (copy, request.path)] == [
        "pass",
        "fail",
    ]


@needs_tool("gs")
def test_a_sound_file_that_part_1_cannot_hold_is_not_called_damaged(given, target, monkeypatch):
    write = ghostscript._write_pdf

    def refuse_part_1(source, target, *options):
        if "-dPDFA=1" in options:
            raise CommandError("it is damaged, and Ghostscript could not read all of it")
        write(source, target, *options)

    monkeypatch.setattr(ghostscript, "_write_pdf", refuse_part_1)
    assert "PDF/A-2b" in ghostscript.to_pdfa(given("a.pdf", pdf()), target)


def test_offset_0_is_damage_only_for_what_a_page_needs(given):
    data = pdf(1)
    assert pdf_commands.validate(given("a.pdf", with_unused_entries(data, 3))).outcome == "pass"
    start = data.rindex(b"\n", 0, data.rindex(b" 0 obj", 0, data.index(b"stream"))) + 1
    lost = data.replace(b"%010d 00000 n" % start, b"0000000000 00000 n")
    assert pdf_commands.validate(given("b.pdf", lost)).outcome == "fail"


def test_a_blank_page_in_a_copy_is_found(given, target):
    request = given("a.pdf", document(b"72 400 200 200 re f"))
    target.write_bytes(document(change=lambda opened: setattr(opened.pages[0], "Contents", Array())))
    assert compare(request, [target], "").lost(Weight.CONTENT) == ["searchable text", "appearance"]


def test_an_entry_in_a_form_is_kept_as_a_field_or_on_the_page(given, target):
    request = given(
        "a.pdf", document(annotation=lambda _: {"Subtype": Name.Widget, "FT": Name.Tx, "V": "Yes"})
    )
    for content, lost in ((b"", True), (b"BT /F 2 Tf 9 9 Td (Yes) Tj ET", False)):
        target.write_bytes(document(content))
        assert ("what was typed into forms" in labels(compare(request, [target], ""))) == lost


def test_thumbnail_of_a_pdf_shows_its_first_page(given, target):
    access_pictures.to_thumbnail(given("a.pdf", encoded(scene((300, 200)), "PDF")), target)
    with Image.open(target) as image:
        assert (image.size, quarters(image)) == ((100, 67), pytest.approx(quarters(scene()), abs=10))
