"""PDF/A from LibreOffice."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from PIL import Image

from amcp.policy.model import CommandError
from clientscripts.media import pdfium
from clientscripts.media.copy_checks import compare
from clientscripts.media.inventories import inventory_of
from clientscripts.media.kinds import Kind
from clientscripts.tools import libreoffice
from tests.support import needs_tool
from tests.support.copies import labels
from tests.support.preservation_media import encoded, zipped
from tests.support.verapdf import VERAPDF, nonconforming

ODF = "urn:oasis:names:tc:opendocument:xmlns"
NAMESPACES = {name: f"{ODF}:{name}:1.0" for name in ("office", "text", "table", "script", "presentation")} | {
    "draw": f"{ODF}:drawing:1.0",
    "svg": f"{ODF}:svg-compatible:1.0",
    "xlink": "http://www.w3.org/1999/xlink",
    "dom": "http://www.w3.org/2001/xml-events",
    "ooo": "http://openoffice.org/2004/office",
}
SLIDE = """<draw:frame svg:width="9cm" svg:height="3cm">
    <draw:text-box><text:p>Quay</text:p></draw:text-box></draw:frame>"""


def open_document(kind, body, scripts="", more=None):
    declared = " ".join(f'xmlns:{name}="{address}"' for name, address in NAMESPACES.items())
    content = f"""<office:document-content {declared} office:version="1.2">{scripts}
        <office:body><office:{kind}>{body}</office:{kind}></office:body></office:document-content>"""
    members, type = {"content.xml": content, **(more or {})}, f"application/vnd.oasis.opendocument.{kind}"
    entries = "".join(
        f'<manifest:file-entry manifest:full-path="{name}" manifest:media-type="{media}"/>'
        for name, media in [("/", type), *((name, "text/xml") for name in members)]
    )
    manifest = f"""<manifest:manifest xmlns:manifest="{ODF}:manifest:1.0" manifest:version="1.2">
        {entries}</manifest:manifest>"""
    return zipped({"mimetype": type, **members, "META-INF/manifest.xml": manifest})


def with_macro(mark):
    """A text whose macro is to make a folder when it is opened."""
    library = 'xmlns:library="http://openoffice.org/2000/library"'
    scripts = """<office:scripts><office:event-listeners>
        <script:event-listener script:language="ooo:script" script:event-name="dom:load"
            xlink:href="vnd.sun.star.script:Standard.Own.Main?language=Basic&amp;location=document"/>
        </office:event-listeners></office:scripts>"""
    parts = {
        "Basic/script-lc.xml": f"""<library:libraries {library}>
            <library:library library:name="Standard" library:link="false"/></library:libraries>""",
        "Basic/Standard/script-lb.xml": f"""<library:library {library} library:name="Standard">
            <library:element library:name="Own"/></library:library>""",
        "Basic/Standard/Own.xml": f"""<script:module xmlns:script="http://openoffice.org/2000/script"
            script:name="Own" script:language="StarBasic">Sub Main
            MkDir "{mark}"
            End Sub</script:module>""",
    }
    return open_document("text", "<text:p>Minutes</text:p>", scripts, parts)


@pytest.fixture
def server():
    """On loopback. It notes what is asked of it."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def parse_request(self):
            asked.append(self.raw_requestline)
            return super().parse_request()

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}", asked
        listening.shutdown()


@needs_tool("soffice", str(VERAPDF))
def test_office_files_become_pdfa_in_one_call_without_macros_or_links(given, tmp_path, server, monkeypatch):
    address, asked = server
    picture = given("other.png", encoded(Image.new("RGB", (9, 9), "red"), "PNG")).path
    text = given("other.txt", b"Confidential").path
    frames = "".join(
        f"""<draw:frame svg:width="9cm" svg:height="9cm">
            <draw:image xlink:type="simple" xlink:href="{to}"/></draw:frame>"""
        for to in (picture.as_uri(), f"{address}/a.png")
    )
    section = f"""<text:section text:name="S">
        <text:section-source xlink:href="{text.as_uri()}" text:filter-name="Text"/>
        <text:p>Stored</text:p></text:section>"""
    sheet = f"""<table:table><table:table-column/><table:table-row>
        <table:table-cell table:formula="=WEBSERVICE(&quot;{address}/b&quot;)" office:value-type="string">
        <text:p>Tide</text:p></table:table-cell></table:table-row></table:table>"""
    slides = f"<draw:page>{SLIDE}<presentation:notes>{SLIDE}</presentation:notes></draw:page>"
    plain = '<text:p>Ζωή <text:a xlink:href="https://example.org/a">here</text:a></text:p>'
    files = {
        "plain.odt": (open_document("text", plain), []),
        "linked.odt": (open_document("text", f"<text:p>{frames}</text:p>{section}"), ["linked files"]),
        "torn.odt": (open_document("text", "<"), None),
        "macro.odt": (with_macro(tmp_path / "ran"), ["scripts"]),
        "sheet.ods": (open_document("spreadsheet", sheet), ["searchable text", "formulas"]),
        "slides.odp": (open_document("presentation", slides), ["speaker notes"]),
    }
    calls, run = [], libreoffice.run_command
    monkeypatch.setattr(libreoffice, "run_command", lambda *a, **k: calls.append(a) or run(*a, **k))
    requests = [given(name, content) for name, (content, _) in files.items()]
    copies = [tmp_path / f"{name}.pdf" for name in files]
    results = libreoffice.to_pdfa(requests, copies)
    found = {
        request.path.name: None
        if isinstance(result, CommandError)
        else labels(compare(request, [copy], result))
        for request, copy, result in zip(requests, copies, results, strict=True)
    }
    assert found == {name: left_out for name, (_, left_out) in files.items()}
    assert (len(calls), asked, (tmp_path / "ran").exists()) == (1, [], False)
    assert "Confidential" not in "".join(text for _, text in pdfium.sizes_and_texts(copies[1]))
    assert (255, 0, 0) not in {
        colour for _, colour in next(pdfium.render(copies[1], [0], 99)).getcolors(9999)
    }
    assert nonconforming([copy for copy in copies if copy.exists()]) == {}


def test_the_inventory_of_ooxml_has_what_printing_would_lose(given):
    members = {
        "[Content_Types].xml": "<Types/>",
        "word/document.xml": "<document><p><t>Tide</t><del/></p></document>",
        "word/comments.xml": "<comments><comment/></comments>",
        "word/vbaProject.bin": "",
        "xl/workbook.xml": '<workbook><sheet state="hidden"/></workbook>',
    }
    found = inventory_of(given("a.docx", zipped(members)).path, Kind.OFFICE)
    assert {property.name for property, value in found.values.items() if value} == {
        "TEXT",
        "TRACKED_CHANGES",
        "ANNOTATIONS",
        "SCRIPTS",
        "HIDDEN_PARTS",
    }
