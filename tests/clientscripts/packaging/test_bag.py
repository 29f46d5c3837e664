import hashlib
import json
from pathlib import Path

import metsrw
import pytest
from lxml import etree

from tests.support.aip import NS, _schema
from tests.support.packaging_steps import add_steps, log

KINDS = {
    "7z-bzip2": (".7z", "fmt/484", ["bzip2"]),
    "7z-lzma": (".7z", "fmt/484", ["lzma"]),
    "7z-copy": (".7z", "fmt/484", ["copy"]),
    "tar-gzip": (".tar.gz", "x-fmt/266", ["gzip", "tar"]),
    "tar-bzip2": (".tar.bz2", "x-fmt/268", ["bzip2", "tar"]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_packed_aip_and_its_pointer(trial, kind):
    extension, puid, steps = KINDS[kind]
    trial.source = trial.source.rename(trial.folder / "Tides (1931)")
    trial.write("objects/a.txt", "a")
    trial.write("objects/empty")
    if extension == ".7z":
        trial.write("metadata/metadata.csv", "filename,dc.type\nobjects,Sound & vision\n")
    else:
        trial.write("metadata/dublincore.xml", '<dc><type lang="en">Sound &amp; vision</type></dc>')
    aip = trial.stored("--set", f"compression_algo={kind}", "--set", "compression_level=1")
    assert aip.path.name == aip.root.name + extension

    [path] = trial.home.rglob("pointer.*.xml")
    pointer = etree.parse(path)
    if _schema():
        _schema().assertValid(pointer)
    assert (
        pointer.findtext(".//premis:messageDigest", "", NS)
        == hashlib.sha256(aip.path.read_bytes()).hexdigest()
    )
    assert pointer.findtext(".//premis:size", "", NS) == str(aip.path.stat().st_size)
    assert pointer.findtext(".//premis:formatRegistryKey", "", NS) == puid
    assert pointer.xpath("//premis:eventType/text()", namespaces=NS) == ["compression", "fixity check"]
    [entry] = metsrw.METSDocument.fromtree(pointer).all_files()
    assert (entry.path, entry.type) == (str(aip.path), "Sound & vision")
    assert [step["ALGORITHM"] for step in entry.transform_files] == steps


def test_another_checksum_algorithm(trial):
    trial.environment["AMCP_CHECKSUM"] = "md5"
    trial.write("a.txt", "a")
    aip = trial.stored()
    assert {item.algorithm for item in aip.files} == {"md5"}
    assert sorted(path.name for path in aip.root.glob("*manifest*")) == [
        "manifest-md5.txt",
        "tagmanifest-md5.txt",
    ]


def test_logs(trial):
    trial.write("a.txt", "a")
    trial.write("Thumbs.db", "cache")
    trial.write("processingMCP.xml", "<processingMCP/>")
    aip = trial.stored("--set", "normalize=none")
    assert "Thumbs.db" in log(aip, "warnings.log")
    removed = json.loads(log(aip, "removedFiles.log"))
    assert (removed["name"], removed["checksum"]) == ("Thumbs.db", hashlib.sha256(b"cache").hexdigest())
    assert "normalize=none: Normalize? Do not normalize. Answered by --set." in log(aip, "decisions.log")
    assert log(aip, "processingMCP.xml") == "<processingMCP/>"


@pytest.mark.parametrize(
    "names",
    [
        ["objects/metadata", "objects/submissionDocumentation"],
        ["objects/metadata/transfers", "objects/metadata/metadata.csv", "objects/AIP/bagit.txt"],
    ],
)
def test_content_with_the_names_of_the_structure(trial, names):
    for name in [
        *names,
        "metadata/notes.txt",
        "metadata/submissionDocumentation/METS.xml",
        "logs/odd\n\udcff ",
    ]:
        trial.write(name, ascii(name))
    aip = trial.stored()
    assert sorted(item.path.read_text() for item in aip.used_as("original")) == sorted(map(ascii, names))


def test_names_that_are_kept(trial):
    trial.environment["AMCP_KEEP_NAMES"] = "true"
    names = {"Café #1 + 100%.txt", " lead", "a?b=c;d", "档案/*"}
    for name in names:
        trial.write(name, name)
    aip = trial.stored("--set", "compression_algo=7z-copy")
    assert {
        str(item.path.relative_to(aip.root / "data/objects")) for item in aip.used_as("original")
    } == names


def test_files_from_a_sites_own_steps(trial):
    trial.write("a.txt", "a")
    add_steps(
        trial,
        after_create_transfer_mets="echo 1 > objects/early.txt; echo 2 > stamp.txt; echo 3 > logs/own.log",
        before_create_aip_mets=(
            "mkdir AIP 'objects/odd '; echo 4 > AIP/x; echo 5 > 'objects/odd /y'; echo 6 > README.html;"
            "ln -s /nowhere objects/link;"
            "printf 'filename,dc.title\\nobjects/a.txt,Late\\n' > metadata/metadata.csv"
        ),
        before_bag_aip="echo 7 > objects/after.txt; echo 8 > logs/last.log",
        after_bag_aip="echo 9 > receipt.txt",
    )
    aip = trial.stored()
    listed = {item.path.read_text().strip(): item.use for item in aip.files}
    assert [listed[number] for number in "12456"] == [
        "original",
        "metadata",
        "metadata",
        "original",
        "metadata",
    ]
    assert aip.original("a.txt").description == [("title", "Late")]
    assert aip.original("odd /y").count("filename change") == 1
    assert {path.read_text() for path in aip.root.rglob("own.log")} == {"3\n"}
    assert (log(aip, "addedAfterMETS/objects/after.txt"), log(aip, "last.log")) == ("7\n", "8\n")
    for name in ("stamp.txt", "odd /y", "objects/link", "after.txt", "receipt.txt"):
        assert trial.warned(name), name


def test_late_control_file_is_checked(trial):
    trial.write("a.txt", "a")
    add_steps(
        trial,
        before_create_aip_mets="printf 'file,basis,terms\\ngone.txt,license,CC0\\n' > metadata/rights.csv",
    )
    trial.refused("rights.csv", "gone.txt")


def test_package_description_added_twice(trial):
    trial.write("a.txt", "a")
    add_steps(
        trial,
        before_move_added_metadata="""echo '{"dc.title": ["First"]}' > metadata/dc.json""",
        before_create_aip_mets="""echo '{"dc.title": ["Second"]}' > metadata/dc.json""",
    )
    aip = trial.stored()
    assert aip.xpath("//*[local-name()='title']/text()") == ["Second"]
    assert sorted(item.path.name for item in aip.used_as("metadata")) == ["dc.json", "dc_1.json"]


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ({"after_create_sip": "printf b >> objects/a.txt"}, "data/objects/a.txt has changed"),
        (
            {"after_create_sip": "printf b | dd of=objects/large conv=notrunc"},
            "data/objects/large has changed",
        ),
        ({"after_create_sip": "rm objects/a.txt"}, "objects/a.txt is missing"),
        ({"before_bag_aip": "find logs -name theirs.log -delete"}, "theirs.log is missing"),
        ({"after_bag_aip": "rm AIP/data/objects/a.txt"}, "data/objects/a.txt is missing"),
        ({"after_bag_aip": "echo x > AIP/data/objects/x"}, "data/objects/x is in the bag but not"),
        ({"after_bag_aip": "echo >> AIP/manifest-sha256.txt"}, "manifest-sha256.txt has changed"),
        ({"after_bag_aip": "echo x > metadata/x"}, "metadata/x was added after"),
    ],
)
def test_verification_names_the_fault(trial, step, words):
    trial.write("a.txt", "a")
    trial.write("large", "a" * 2**21)
    trial.write("logs/theirs.log", "delivered")
    add_steps(trial, **step)
    trial.refused(words)


def test_damaged_archive_is_refused_and_packed_afresh_on_retry(trial):
    trial.write("a.txt", "a")
    add_steps(trial, after_compress_aip="truncate -s -3 *.tar.gz")
    trial.refused(".tar.gz cannot be read back", flags=("--set", "compression_algo=tar-gzip"))
    assert trial.amcp("retry", trial.unit["uuid"]).returncode == 0
    assert trial.checked(trial.resume()).path.name.endswith(".tar.gz")


def test_it_is_the_archive_that_is_read(trial):
    trial.write("a.txt", "a")
    add_steps(
        trial,
        after_bag_aip="cd AIP/data; printf b > objects/a.txt; mv README.html moved.html",
        after_compress_aip="cd AIP/data; printf a > objects/a.txt; mv moved.html README.html",
    )
    words = ("a.txt has changed", "README.html is missing", "moved.html is in the bag but not")
    trial.refused(*words, flags=("--set", "compression_algo=7z-copy"))


def test_bag_for_the_backlog_holds_the_whole_transfer(trial):
    import bagit

    trial.write("objects/a.txt", "a")
    trial.write("metadata/notes.txt", "n")
    (trial.source / "objects/hollow").mkdir()
    assert (trial.run("--set", "create_sip=backlog"), trial.unit["status"]) == (0, "backlog")
    [declaration] = trial.home.rglob("bagit.txt")
    bag = bagit.Bag(str(declaration.parent))
    bag.validate()
    assert bag.info["External-Identifier"] == trial.unit["uuid"]
    assert set(bag.payload_files()) >= {"data/objects/a.txt", "data/metadata/notes.txt"}
    assert Path(bag.path, "data/objects/hollow").is_dir()


def test_an_empty_cell_in_added_metadata_takes_back_what_the_transfer_said(trial):
    trial.write("a.txt", "a")
    trial.write("metadata/metadata.csv", "filename,dc.title,dc.subject,dc.date\na.txt,Wrong,Ships,1931\n")
    add_steps(
        trial, before_reminder="printf 'filename,dc.title,dc.date\\na.txt,,1932' > metadata/metadata.csv"
    )
    assert trial.stored().original("a.txt").description == [("subject", "Ships"), ("date", "1932")]
    assert trial.warned("empties the dc:title")
