"""The built-in checks of structure, and the readers of other tools' reports."""

import io
import os
import struct
import sys
from pathlib import Path

import pikepdf
import pytest

from amcp.policy.model import CommandError
from clientscripts.media import images, structure
from clientscripts.media import pdf as pdf_commands
from clientscripts.tools import fido, ghostscript, jhove, siegfried, verapdf
from tests.support import needs_tool
from tests.support.preservation_media import encoded, noise, pdf, picture, sound, wave_file

WAVE = wave_file(noise(400))
JAPANESE = '<?xml version="1.0" encoding="Shift_JIS"?><a>日本</a>'.encode("shift_jis")
JPEG = encoded(picture(size=(99, 99)), "JPEG")
RECORD = b"WARC/1.1\r\nWARC-Type: resource\r\nWARC-Record-ID: <urn:x>\r\n"
RECORD += b"WARC-Date: 2020\r\nContent-Length: 3\r\n\r\nabc\r\n\r\n"
RF64 = (
    b"RF64\xff\xff\xff\xffWAVEds64"
    + struct.pack("<IQQQI", 28, len(WAVE) + 28, 400, 100, 0)
    + WAVE[12:40]
    + b"\xff" * 4
    + WAVE[44:]
)


@pytest.mark.parametrize(
    ("check", "content", "fault"),
    [
        (structure.validate_chunks, WAVE, ""),
        (structure.validate_chunks, RF64, ""),
        (structure.validate_chunks, sound("aiff", "pcm_s16be"), ""),
        (structure.validate_chunks, WAVE[:-9], "cut short"),
        (structure.validate_chunks, WAVE.replace(b"fmt ", b"junk"), "no fmt chunk"),
        (structure.validate_chunks, WAVE.replace(b"data", b"da\0a"), "no legal name"),
        (structure.validate_chunks, b"", "does not begin"),
        (structure.validate_warc, RECORD * 2, ""),
        (structure.validate_warc, RECORD + RECORD.replace(b": 3", b": 2"), "record 2 does not end"),
        (structure.validate_warc, RECORD.replace(b"WARC-Date", b"Date"), "no warc-date"),
        (structure.validate_warc, b"", "record 1"),
        (structure.validate_xml, "<a>é</a>".encode("utf-16"), ""),
        (structure.validate_xml, b'<!DOCTYPE a [<!ENTITY e SYSTEM "absent.xml">]><a>&e;</a>', ""),
        (structure.validate_xml, JAPANESE, ""),
        (structure.validate_xml, JAPANESE[:-4], "no element found"),
        (structure.validate_xml, JAPANESE.replace(b"<a>", b"<a>\x81 "), "not in shift_jis"),
        (structure.validate_xml, b"<x:a/>", "unbound prefix"),
        (images.validate, JPEG, ""),
        (images.validate, encoded(picture("CMYK"), "JPEG", progressive=True, restart_marker_rows=1), ""),
        (images.validate, JPEG[:2000] + JPEG[-2:], "damaged or incomplete"),
        (pdf_commands.validate, pdf(), ""),
        (pdf_commands.validate, pdf()[:-200], "damaged"),
        (pdf_commands.validate, pdf().replace(b"stream\nx\x9c", b"stream\n??", 1), "inflate"),
        (pdf_commands.validate, b"%PDF-1.4 and no more", "cannot be parsed"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_well_formedness(given, check, content, fault):
    verdict = check(given("a", content))
    assert (verdict.outcome, fault in verdict.note) == ("fail" if fault else "pass", True), verdict.note


def test_no_verdict_on_what_could_not_be_read(given):
    with pytest.raises(CommandError, match="password"):
        pdf_commands.validate(given("a.pdf", pdf(password="secret")))
    with pytest.raises(CommandError, match="encoding"):
        structure.validate_xml(given("a.xml", b'<?xml version="1.0" encoding="runes"?><a/>'))


@needs_tool("gs")
@pytest.mark.parametrize(
    ("content", "cause"),
    [(pdf()[:-60], "cut short"), (pdf().replace(b"stream\nx\x9c", b"stream\n??", 1), "could not read all")],
    ids=["cut", "unreadable page"],
)
def test_damaged_pdf_gets_no_pdfa_with_parts_missing(given, target, content, cause):
    with pytest.raises(CommandError, match=cause):
        ghostscript.to_pdfa(given("a.pdf", content), target)


@needs_tool("gs")
def test_pdfa_has_no_attachments_or_scripts_and_its_event_says_so(given, target):
    def annotation(subtype, **fields):
        return pikepdf.Dictionary(Subtype=pikepdf.Name(subtype), Rect=[0, 0, 9, 9], F=4, **fields)

    with pikepdf.open(io.BytesIO(pdf())) as document:
        document.attachments["a.txt"] = b"a"
        document.pages[0].Annots = [
            annotation("/FileAttachment", FS=document.attachments["a.txt"].obj),
            annotation("/Link", A=pikepdf.Dictionary(S=pikepdf.Name.JavaScript, JS="1")),
        ]
        document.save(buffer := io.BytesIO())
    detail = ghostscript.to_pdfa(given("a.pdf", buffer.getvalue()), target)
    assert 'omitted="attached files, scripts"' in detail
    with pikepdf.open(target) as copy:
        assert (len(copy.pages), len(copy.attachments)) == (2, 0)
        assert [(str(item.Subtype), "/A" in item) for item in copy.pages[0].Annots] == [("/Link", False)]


def test_siegfried_takes_any_name_and_reads_only_the_ends_of_a_large_file(given):
    odd = given("caf\udce9.png", encoded(picture(), "PNG")).path
    large = given("long.wav", WAVE).path
    os.truncate(large, 100 << 20)
    first, second = siegfried.identify([str(odd), str(large)], [1, 100 << 20])
    assert (first.output, "read=" in first.detail) == ("fmt/11", False)
    assert (second.output, "first and last 8 MiB" in second.detail) == ("fmt/141", True)


# Beside the tests' environment and not on PATH, where every unknown file in every test would start it.
FIDO = Path(sys.prefix, "fido/bin/fido")


@needs_tool(str(FIDO))
def test_fido_answers_for_each_file(given, monkeypatch):
    monkeypatch.setenv("PATH", f"{FIDO.parent}:{os.environ['PATH']}")
    paths = [str(given("a\tb.png", encoded(picture(), "PNG")).path), str(given("b.png", noise(50)).path)]
    assert [match.output for match in fido.identify(paths, [1, 1])] == ["fmt/11", ""]


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """A script that prints a report of the tool's shape. It tests our reading, not the tool."""

    def install(name, report):
        (tmp_path / name).write_text(f"#!/bin/sh\ncat <<'END'\n{report}\nEND\n")
        (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    return install


@pytest.mark.parametrize(
    ("status", "outcome"),
    [
        ("Well-Formed and valid", "pass"),
        ("Well-Formed, but not valid", "partial pass"),
        ("Not well-formed", "fail"),
    ],
)
def test_jhove_report(given, stand_in, status, outcome):
    stand_in(
        "jhove", f'<jhove xmlns="urn:j" release="1.32"><repInfo><status>{status}</status></repInfo></jhove>'
    )
    verdict = jhove.validate(given("a.tif", b"", "TIFF-hul"))
    assert verdict[:2] == (outcome, 'program="JHOVE"; version="1.32"; module="TIFF-hul"')


def test_verapdf_report_and_its_absence(given, stand_in):
    stand_in("verapdf", '<report><jobs><job><validationReport isCompliant="false"/></job></jobs></report>')
    assert verapdf.validate(given("a", b"")).outcome == "fail"
    stand_in("verapdf", "no Java here")
    with pytest.raises(CommandError, match="gave no report"):
        verapdf.validate(given("a", b""))
