import json
from pathlib import Path

import pikepdf
from PIL import Image

from amcp.resources import WORKFLOWS
from tests.support import needs_tool
from tests.support.aip import NS
from tests.support.preservation_media import encoded, pdf, picture, printed_page, sound, video

BOTH = ("--set", "normalize=preservation-and-access")


def related(item):
    return item.amd.xpath(".//premis:relatedObjectIdentifierValue/text()", namespaces=NS)


def in_dip(trial, folder="objects"):
    """The names, less the UUID before each."""
    return sorted(path.name[37:] for path in Path(trial.unit["dip"], folder).iterdir())


def asking(trial, *decisions):
    """The flags of a run that answers as `automated` does, but asks these."""
    lines = (WORKFLOWS / "configurations/automated.yaml").read_text().splitlines()
    text = "\n".join(line for line in lines if line.partition(":")[0] not in decisions)
    return "--config", trial.write("asking.yaml", text, under=trial.folder)


def test_preservation_copies_are_proved_identified_and_linked(trial):
    trial.write("maps/" + "n" * 245 + ".bmp", encoded(picture(size=(700, 600)), "BMP"))
    trial.write("song.mp3", sound("mp3", "libmp3lame"))
    trial.write("cut.tif", encoded(picture(), "TIFF")[:900])
    trial.write("web.png", encoded(picture(), "PNG"))
    package = trial.stored()
    copies = {item.path.suffix: item for item in package.used_as("preservation")}
    assert sorted(copies) == [".tif", ".wav"]
    assert copies[".tif"].puid == "fmt/353"
    assert any('read="its first and last' in event[2] for event in copies[".tif"].events)
    for name, copy in (("n" * 245 + ".bmp", copies[".tif"]), ("song.mp3", copies[".wav"])):
        original = package.original(name)
        assert (related(original), related(copy)) == ([copy.uuid], [original.uuid])
        assert (copy.path.parent, copy.path.stem[-36:]) == (original.path.parent, copy.uuid)
        assert [event[1] for event in copy.events if "losslessness" in event[2]] == ["pass"]
    assert package.original("cut.tif").count("normalization") == 0
    assert trial.warned("cut.tif got no preservation copy")
    assert trial.unit["dip"] is None
    counts = {row["rule"]: row for row in map(json.loads, trial.amcp("policy", "--json").stdout.splitlines())}
    assert (counts["preserve-images"]["succeeded"], counts["preserve-images"]["failed"]) == (1, 1)


def test_a_copy_that_differs_is_not_kept(trial):
    trial.in_home(
        "policy/site.yaml",
        """
        commands:
          to-tiff:
            type: pythonScript
            script: |
              import sys
              from PIL import Image
              options = dict(word.split("=", 1) for word in sys.argv[1:])
              Image.open(options["--input-file"]).convert("L").save(options["--output-location"])
        """,
    )
    trial.write("plate.bmp", encoded(picture(), "BMP"))
    assert trial.stored().used_as("preservation") == []
    assert trial.warned("plate.bmp", "differs", "pixels")


@needs_tool("gs")
def test_pdf_becomes_pdfa_and_postscript_a_pdf(trial):
    trial.home = trial.folder / "100%d home"
    trial.environment["AMCP_HOME"] = str(trial.home)
    trial.write("plain.pdf", pdf(3))
    trial.write("sheer.pdf", pdf(1, transparent=True))
    trial.write("locked.pdf", pdf(password="secret"))
    trial.write(
        "line.eps", "%!PS-Adobe-3.0 EPSF-3.0\n%%BoundingBox: 0 0 50 40\n0 0 moveto 50 40 lineto stroke\n"
    )
    package = trial.stored(*BOTH)
    copies = {item.path.name[:5]: item for item in package.used_as("preservation")}
    assert {name: item.puid for name, item in copies.items()} == {
        "line-": "fmt/354",
        "plain": "fmt/354",
        "sheer": "fmt/477",
    }
    with pikepdf.open(copies["plain"].path) as document:
        assert len(document.pages) == 3
    assert trial.warned("locked.pdf got no preservation copy", "password")
    assert in_dip(trial) == ["line.pdf", "locked.pdf", "plain.pdf", "sheer.pdf"]


def test_dip_has_access_copies_thumbnails_and_the_mets(trial):
    trial.write("plate.bmp", encoded(picture(size=(300, 200)), "BMP"))
    trial.write("sub/plate.bmp", b"not a picture")
    trial.write("song.aif", sound("aiff", "pcm_s16be"))
    trial.write("film.avi", video())
    package = trial.stored(*BOTH)
    dip = Path(trial.unit["dip"])
    assert in_dip(trial) == ["film.mp4", "plate.bmp", "plate.jpg", "song.mp3"]
    assert trial.warned("sub/plate.bmp", "access-default was used instead")
    assert (dip / package.mets_path.name).read_bytes() == package.mets_path.read_bytes()
    assert "<appliesTo>cb8e5706-e73f-472f-ad9b-d1236af8095f<" in (dip / "processingMCP.xml").read_text()
    for folder in (dip, package.root / "data"):
        assert len(list(folder.glob("thumbnails/*.jpg"))) == 4
        with Image.open(folder / f"thumbnails/{package.original('film.avi').uuid}.jpg") as frame:
            assert frame.size == (64, 48)
    assert package.used_as("access") == []


def test_rejected_dip_is_set_aside_and_icons_can_be_left_out(trial):
    trial.write("plate.bmp", encoded(picture(), "BMP"))
    trial.write("notes.txt", "notes")
    flags = ("normalize=access", "store_dip=reject", "normalize_thumbnail_mode=without-icons")
    package = trial.stored(*(word for flag in flags for word in ("--set", flag)))
    assert (trial.unit["dip"], package.used_as("preservation")) == (None, [])
    assert len(list(trial.home.glob("rejected/*-DIP/objects/*"))) == 2
    thumbnails = [path.stem for path in package.root.glob("data/thumbnails/*")]
    assert thumbnails == [package.original("plate.bmp").uuid]


def test_ready_made_derivatives_pair_by_their_delivered_names(trial):
    for name in ("maps/a b.bmp", "maps/a_b.bmp", "plan.dwg", "plan.doc", "twin.x", "twin.y"):
        trial.write(f"objects/{name}", encoded(picture(), "BMP") if "bmp" in name else name)
    for name in (
        "preservation/maps/a b.dat",
        "preservation/drawn.dxf",
        "access/view.txt",
        "preservation/twin.z",
    ):
        trial.write(f"objects/manualNormalization/{name}", f"made as {name}")
    trial.write("objects/access/maps/a_b.txt", "for reading")
    trial.write("objects/access/stray.txt", "belongs to nothing")
    table = (
        "# original; access; preservation\r\n"
        "plan.dwg;manualNormalization\\access\\view.txt;manualNormalization/preservation/drawn.dxf\r\n"
        "gone.tif;;\r\n"
    )
    trial.write("objects/manualNormalization/normalization.csv", table.encode("utf-16"))
    package = trial.stored()
    copies = {item.uuid: item for item in package.used_as("preservation")}

    def copy_of(name):
        [uuid] = related(package.original(name))
        return copies[uuid].path

    assert copy_of("a b.bmp").read_text() == "made as preservation/maps/a b.dat"
    assert copy_of("plan.dwg").read_text() == "made as preservation/drawn.dxf"
    assert (copy_of("a_b.bmp").suffix, len(copies)) == (".tif", 3)
    assert ("normalization", "", "manual normalization") in [
        e[:3] for e in package.original("plan.dwg").events
    ]
    assert Path(trial.unit["dip"], f"objects/{package.original('a_b.bmp').uuid}-a_b.txt").is_file()
    assert in_dip(trial) == ["a_b.txt", "view.txt"]
    assert package.original("access/stray.txt") and trial.warned("stray.txt", "matches no original")
    assert package.original("twin.z") and trial.warned("twin.z", "twin.x or objects/twin.y")
    assert trial.warned("normalization.csv, line 3", "gone.tif")
    assert "normalization.csv" in [item.path.name for item in package.used_as("metadata")]


def test_service_files_stay_in_the_aip_and_give_the_access_copies(trial):
    trial.write("scan_m.bmp", encoded(picture(size=(90, 90)), "BMP"))
    trial.write("service/scan_me.png", encoded(picture(size=(40, 40)), "PNG"))
    package = trial.stored("--set", "normalize=service")
    original, [service] = package.original("scan_m.bmp"), package.used_as("service")
    assert package.xpath(f"//mets:file[@ID='file-{service.uuid}']/@GROUPID") == [f"Group-{original.uuid}"]
    for path in (f"objects/{original.uuid}-scan_me.jpg", f"thumbnails/{original.uuid}.jpg"):
        with Image.open(Path(trial.unit["dip"], path)) as image:
            assert image.size == (40, 40)


def test_redo_leaves_no_trace_of_the_first_attempt_and_can_be_done_by_hand(trial):
    trial.write("plate.bmp", encoded(picture(), "BMP"))
    assert trial.run(*asking(trial, "normalize", "normalize_transfer", "manual_normalization")) == 3
    for decision, option in [
        ("normalize", "preservation-and-access"),
        ("normalize_transfer", "redo"),
        ("normalize", "manual"),
        ("manual_normalization", "continue"),
        ("normalize_transfer", "yes"),
    ]:
        assert trial.unit["decision"]["id"] == decision
        if decision == "manual_normalization":
            [unit] = (trial.home / "currentlyProcessing").iterdir()
            trial.write("objects/manualNormalization/preservation/plate.txt", "by hand", under=unit)
        assert trial.amcp("decide", trial.unit["uuid"], option).returncode == 0
        trial.resume()
    package = trial.checked(trial.unit)
    [copy] = package.used_as("preservation")
    assert (copy.path.read_text(), copy.puid) == ("by hand", "x-fmt/111")
    assert package.original("plate.bmp").count("normalization") == 1
    assert (trial.unit["dip"], list(package.root.glob("data/thumbnails/*"))) == (None, [])


@needs_tool("tesseract")
def test_ocr_reads_an_image_or_else_its_preservation_copy(trial):
    pages = [printed_page("Harbour accounts"), printed_page("Second page")]
    trial.write("book.tif", encoded(pages[0], "TIFF", save_all=True, append_images=pages[1:]))
    trial.write("blank.png", encoded(printed_page(""), "PNG"))
    trial.write("sheet.own", b"\0\1 a format with no rule")
    trial.write("manualNormalization/preservation/sheet.png", encoded(printed_page("Lighthouse"), "PNG"))
    package = trial.stored("--set", "transcribe_file=yes", "--set", "normalize=access")
    texts = {related(item)[0]: item.path.read_text().split() for item in package.used_as("text/ocr")}
    assert texts == {
        package.original("book.tif").uuid: ["Harbour", "accounts", "Second", "page"],
        package.original("sheet.own").uuid: ["Lighthouse"],
    }
    assert ("transcription", "not transcribed") in [e[:2] for e in package.original("blank.png").events]
    assert len(list(Path(trial.unit["dip"], "OCRfiles").iterdir())) == 2
