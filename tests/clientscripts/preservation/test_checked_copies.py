"""What the events and warnings of a run say about its copies."""

import gzip
import io
import os
import shutil
import zipfile
from pathlib import Path

from PIL import ImageOps

from amcp.unit.copy_record import CopyRecord
from tests.support import ROOT, needs_tool
from tests.support.copies import digital_negative, recording, scene
from tests.support.preservation_media import encoded, zipped

BOTH = ("--set", "normalize=preservation-and-access")
SVG = b'<?xml version="1.0"?><svg xmlns="http://www.w3.org/2000/svg" version="1.1" width="90" height="3">'
SVG += b'<rect width="5" height="2"/></svg>'


def record(package, name):
    [detail] = [event[2] for event in package.original(name).events if event[0] == "normalization"]
    return CopyRecord.from_detail(detail)


def verdicts(package, stem):
    [copy] = [item for item in package.used_as("preservation") if item.path.name.startswith(stem)]
    return [
        (e[1], "losslessness" in e[2]) for e in copy.events if e[0] == "validation" and "checked=" in e[2]
    ]


def test_a_record_is_read_back_and_an_earlier_copy_has_none():
    written = CopyRecord(("inventory",), ("links", "XFA form"))
    assert CopyRecord.from_detail(written.added_to('program="a"; omitted="b"; rule="c"')) == written
    assert written.was_examined
    assert not CopyRecord.from_detail(
        'program="Ghostscript"; omitted="scripts"; rule="preserve-pdf"'
    ).was_examined


def test_more_formats_get_copies_and_only_the_same_samples_are_called_lossless(trial):
    for minor in (4, 5, 6, 7):
        trial.write(f"raw{minor}.dng", digital_negative((1, minor, 0, 0)))
    trial.write("logo.svg", SVG)
    trial.write("scan.j2c", encoded(scene(), "JPEG2000", no_jp2=True))
    trial.write("letter.tif", encoded(scene(), "TIFF", save_all=True, append_images=[ImageOps.flip(scene())]))
    trial.write("web.avif", encoded(scene(), "AVIF"))
    shutil.copy(ROOT / "tests/fixtures/scene.heic", trial.source)
    package = trial.stored(*BOTH)
    assert [warning for warning in trial.unit["warnings"] if "viruses" not in warning] == []
    assert len(package.used_as("preservation")) == 7
    assert record(package, "scan.j2c") == CopyRecord(("inventory", "likeness", "samples"))
    assert record(package, "logo.svg") == CopyRecord(("inventory",), ("vector outlines",), ("appearance",))
    assert "sensor data" in record(package, "raw4.dng").omitted
    assert [verdicts(package, stem) for stem in ("scan", "raw4")] == [[("pass", True)], [("pass", False)]]
    assert sorted(path.suffix for path in Path(trial.unit["dip"], "objects").iterdir()) == [
        *[".jpg"] * 8,
        ".pdf",
    ]


def test_a_sites_own_commands_are_held_against_the_inventory(trial):
    trial.in_home(
        "policy/site.yaml",
        """
        commands:
          first-page:
            type: pythonScript
            script: |
              import sys
              from PIL import Image
              options = dict(word.split("=", 1) for word in sys.argv[1:])
              Image.open(options["--input-file"]).convert("RGB").save(options["--output-location"])
            output_location: "%outputFilePath%.png"
            proof: none
        rules:
          preserve-images: {command: first-page}
          preserve-raw: {command: first-page}
          access-images: {command: first-page}
          preserve-video: {enabled: true}
        """,
    )
    trial.write("letter.tif", encoded(scene(), "TIFF", save_all=True, append_images=[scene()], artist="Ann"))
    trial.write("quay.dng", digital_negative())
    trial.write(
        "film.mkv", recording("matroska", picture={"codec": "ffv1", "pixels": "yuv420p"}, subtitles=True)
    )
    package = trial.stored(*BOTH)
    assert record(package, "letter.tif").omitted == ("pages or frames", "creator")
    for copy in ("preservation copy", "access copy"):
        assert trial.warned("letter.tif", f"incomplete {copy}", "pages or frames")
    assert trial.warned("quay.dng got no preservation copy", "preview")
    assert trial.warned("film.mkv", "incomplete preservation copy", "subtitles")
    assert verdicts(package, "film") == [("partial pass", False)]


def test_a_missing_library_gives_one_warning_for_a_format(trial):
    trial.in_home(
        "policy/site.yaml", "commands: {to-tiff: {libraries: [absent]}, to-jpeg: {libraries: [absent]}}"
    )
    for name in "abc":
        trial.write(f"{name}.bmp", encoded(scene(), "BMP"))
    trial.stored(*BOTH)
    [warning] = [warning for warning in trial.unit["warnings"] if "viruses" not in warning]
    assert "Windows Bitmap (fmt/116)" in warning and "absent is not installed" in warning


@needs_tool("soffice")
def test_office_files_share_one_start_of_libreoffice(trial):
    calls = trial.folder / "calls"
    script = f'#!/bin/sh\necho "$*" >>"{calls}"\nexec {shutil.which("soffice")} "$@"\n'
    trial.environment["PATH"] = (
        f"{trial.in_home('bin/soffice', script, executable=True).parent}:{os.environ['PATH']}"
    )
    trial.in_home("policy/site.yaml", "rules: {preserve-office: {enabled: true}}")
    for number in range(6):
        trial.write(f"{number}.rtf", rf"{{\rtf1\ansi Letter {number}\par}}")
    package = trial.stored()
    assert [item.puid for item in package.used_as("preservation")] == ["fmt/477"] * 6
    assert calls.read_text().count("--convert-to") == 1


def test_compressed_documents_are_not_deleted_and_a_member_without_a_date_gets_the_packages(trial):
    trial.write("logo.svgz", gzip.compress(SVG))
    trial.write("tool.jar", zipped({"a.txt": "a"}))
    trial.write("notes.txt.gz", gzip.compress(b"notes"))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("memo.txt", (1980, 0, 0, 0, 0, 0)), "a memo")
    os.utime(trial.write("disk.zip", buffer.getvalue()), (1e9, 1e9))
    assert trial.run("--set", "delete_packages=yes", "--set", "normalize=none") == 0
    kept = {path.name for path in Path(trial.unit["aip"], "data/objects").iterdir() if path.is_file()}
    assert kept == {"logo.svgz", "tool.jar"}
    assert trial.warned("memo.txt", "has no date")
    [memo] = Path(trial.unit["aip"]).rglob("memo.txt")
    assert memo.stat().st_mtime == 1e9
