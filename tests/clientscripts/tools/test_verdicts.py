"""That a tool's silence, short cut or slip is not taken for an answer."""

import gzip
import io
import os
import struct
import subprocess
import zipfile
from contextlib import contextmanager
from email.message import EmailMessage
from pathlib import Path
from tempfile import TemporaryDirectory

import pikepdf
import py7zr
import pytest
from lxml import etree

from amcp.operations.diagnosis import diagnose
from amcp.policy.model import Request
from amcp.script import MIB, Clamav, Limits, Site
from clientscripts.tools import clamav, clamd_limits, exiftool, siegfried
from clientscripts.tools.clamav_reach import ScanLimits, unreached_part
from tests.support import eventually, needs_tool
from tests.support.preservation_media import noise, pdf, sound, zipped

MARKED = b"A harmless line that the tests have a signature for.\n"


def locked_7z():
    with py7zr.SevenZipFile(buffer := io.BytesIO(), "w", password="secret") as archive:
        archive.writestr(MARKED, "a.txt")
    return buffer.getvalue()


def locked_zip():
    data = bytearray(zipped({"a.txt": "a"}))
    data[6] = data[data.index(b"PK\1\2") + 8] = 1
    return bytes(data)


def lzma_zip():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("a.txt", MARKED * 3)
    return buffer.getvalue()


def pdf_with(attachment):
    with pikepdf.open(io.BytesIO(pdf())) as document:
        document.attachments["a"] = attachment
        document.save(buffer := io.BytesIO())
    return buffer.getvalue()


def mail_with(attachment):
    (message := EmailMessage())["From"] = "a@example.org"
    message.add_attachment(attachment, maintype="application", subtype="zip")
    return bytes(message)


def nested(depth):
    return zipped({"a.zip": nested(depth - 1)}) if depth else b"a"


LARGE = bytes(2 * MIB) + MARKED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"text", ""),
        (zipped({"a": pdf_with(gzip.compress(b"a"))}), ""),
        (mail_with(nested(2)), ""),
        (locked_zip(), "encrypted"),
        (zipped({"a": locked_7z()}), "encrypted"),
        (mail_with(locked_zip()), "encrypted"),
        (b"".join(b"From a\n%s\n" % mail_with(each) for each in (b"a", locked_zip())), "encrypted"),
        (pdf(password="secret"), "encrypted"),
        (zipped({"META-INF/manifest.xml": "<manifest:encryption-data/>"}), "encrypted"),
        (lzma_zip(), "does not know"),
        (LARGE, "MaxFileSize"),
        (zipped({"a": LARGE}), "MaxFileSize"),
        (gzip.compress(LARGE), "MaxFileSize"),
        (pdf_with(LARGE), "MaxFileSize"),
        (zipped({str(n): bytes(MIB) for n in range(5)}), "MaxScanSize"),
        (zipped({str(n): "a" for n in range(30)}), "MaxFiles"),
        (nested(6), "MaxRecursion"),
        (zipped({"a": noise(999)})[:500], "cannot be unpacked"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_parts_that_clamav_does_not_reach(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    found = unreached_part(str(tmp_path / "a"), ScanLimits(MIB, 4 * MIB, 20, 5))
    assert (bool(found), cause in found) == (bool(cause), True)


def write_signature(folder):
    Path(folder, "own.ndb").write_text(f"Own.Marker:0:*:{MARKED.hex()}\n")


@contextmanager
def running_clamd(more):
    with TemporaryDirectory() as folder:  # short enough to hold a socket
        write_signature(folder)
        (settings := Path(folder, "clamd.conf")).write_text(
            f"DatabaseDirectory {folder}\nLocalSocket {folder}/socket\nForeground yes\nMaxFileSize 1M\n{more}"
        )
        with subprocess.Popen(["clamd", "-c", settings], stdout=subprocess.DEVNULL) as process:
            try:
                eventually(Path(folder, "socket").exists)
                yield f"{folder}/socket", str(settings)
            finally:
                process.kill()


def verdicts(scanner, folder, *contents):
    paths = [folder / str(number) for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    return [result.verdict for result in scanner.scan(list(map(str, paths)))]


@needs_tool("clamd")
@pytest.mark.parametrize("alerts", [True, False])
def test_clamd_gives_no_pass_past_its_limits_and_doctor_names_them(tmp_path, monkeypatch, alerts):
    with running_clamd("AlertExceedsMax yes\nAlertEncrypted yes\n" * alerts) as (address, settings):
        monkeypatch.setattr(clamd_limits, "USUAL_SETTINGS", () if alerts else (settings,))
        contents = (zipped({"a": noise(900_000)}), zipped({"a": LARGE}), locked_zip(), zipped({"a": MARKED}))
        found = verdicts(clamav.Clamd(address), tmp_path, *contents)
        assert found == ["clean", "unscanned", "unscanned", "infected"]
        monkeypatch.setenv("PATH", str(tmp_path))  # so that no other tool is started
        findings = diagnose(Site(tmp_path, clamav=Clamav(server=address)))
    [note] = [finding.note for finding in findings if finding.name == "ClamAV"]
    assert ("1.0 MB" in note, "set AlertExceedsMax" in note) == (True, not alerts), note


@needs_tool("clamscan")
def test_clamscan_gives_no_pass_to_what_it_could_not_open(tmp_path):
    write_signature(tmp_path)
    scanner = clamav.Clamscan(Clamav(database=str(tmp_path / "own.ndb")))
    contents = (locked_7z(), lzma_zip(), zipped({"a": locked_7z(), "b": MARKED}), pdf())
    assert verdicts(scanner, tmp_path, *contents) == ["unscanned", "unscanned", "infected", "clean"]


def box(kind, *parts):
    return struct.pack(">I4s", 8 + sum(map(len, parts)), kind) + b"".join(parts)


def write_movie(path, brand, media_bytes, table_bytes):
    header = box(b"mvhd", struct.pack(">5I", 0, 3_600_000_000, 3_600_000_000, 1000, 5000), bytes(80))
    with path.open("wb") as stream:
        stream.write(
            box(b"ftyp", brand, bytes(4), brand) + struct.pack(">I4sQ", 1, b"mdat", 16 + media_bytes)
        )
        stream.seek(media_bytes, os.SEEK_CUR)
        stream.write(box(b"moov", header, box(b"free", bytes(table_bytes))))
    return path


@pytest.mark.parametrize("table_bytes", [0, MIB, 5 * MIB])
def test_matching_by_the_ends_gives_the_answer_of_the_whole_file(tmp_path, table_bytes):
    path = str(write_movie(tmp_path / "a.m4v", b"mp42", 4 * MIB, table_bytes))
    match = siegfried.identify_one(path, MIB // 8)
    assert (match.output, "basis=" in match.detail) == ("fmt/199", False)
    assert ("read=" in match.detail) == (table_bytes < 4 * MIB)


@needs_tool("exiftool")
def test_exiftool_reads_past_2_gib_and_an_odd_or_long_tag_costs_only_itself(tmp_path):
    texts = ((b"TIT2", b"Tide"), (b"TDRC", b"2006"), (b"TPE1", b"long " * 2000))
    frames = b"".join(name + (len(text) + 1).to_bytes(4) + b"\0\0\0" + text for name, text in texts)
    tag = b"ID3\3\0\0\0\0" + bytes([len(frames) >> 7, len(frames) & 0x7F]) + frames
    (song := tmp_path / "a.mp3").write_bytes(tag + sound("mp2", "mp2"))
    film = write_movie(tmp_path / "a.mov", b"qt  ", 2049 * MIB, 0)
    site = Site(tmp_path, limits=Limits(task_output_bytes=8000))
    of_song, of_film = map(
        etree.fromstring, exiftool.characterize([Request(song, site), Request(film, site)])
    )
    assert [of_song.findtext(f".//{{*}}{name}") for name in ("Title", "RecordingTime", "Artist")] == [
        "Tide",
        "2006",
        None,
    ]
    assert of_film.findtext(".//{*}CreateDate").startswith("2018")
