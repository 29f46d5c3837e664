"""Folders, files, archives and bags: copied or watched, run or checked, they give the same."""

import json
import os

from tests.support.aip import Aip
from tests.support.inputs_samples import bag_of, digest, inside, pack, write_tree

FILES = {
    "maps/a b.txt": "a\n",
    "metadata/metadata.csv": "filename,dc.title\nobjects/maps/a b.txt,Chart\n",
    "metadata/checksum.sha1": digest("a\n", "sha1") + "  maps/a b.txt\n",
}
BAG = bag_of(FILES, info="Contact-Name: Harbour\n  Trust\nContact-Name: R&D\nOdd Label!: 1\n")
MACOS_ZIP = inside("d", FILES) | {"__MACOSX/d/maps/._a b.txt": "fork", "__MACOSX/._d": "fork"}
MACOS_TAR = inside("./d", BAG) | {"./._d": "fork", "./d/data/maps/._a b.txt": "fork"}

DELIVERIES = {
    "folder": (FILES, "standard"),
    "flat.zip": (FILES, "zipfile"),
    "wrapped.7z": (inside("wrapped", FILES), "zipfile"),
    "finder.zip": (MACOS_ZIP, "zipfile"),
    "bag": (BAG, "unzipped bag"),
    "bag.tar.gz": (MACOS_TAR, "zipped bag"),
}


def deliver(folder, name):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{list(DELIVERIES).index(name)}{name}"
    return (pack if "." in name else write_tree)(path, DELIVERIES[name][0])


def assert_described_and_verified(package, name):
    is_bag = name.startswith("bag")
    [original] = package.used_as("original")
    assert original.original_name == f"%transferDirectory%{'data' if is_bag else 'objects'}/maps/a b.txt"
    assert original.description == [("title", "Chart")]
    assert original.count("fixity check") == 1 + is_bag
    assert package.xpath("//mets:sourceMD//Contact-Name/text()") == (
        ["Harbour Trust", "R&D"] if is_bag else []
    )
    if name == "finder.zip":
        assert 'finder.zip/d" -> ' in next(package.root.rglob("filenameChanges.log")).read_text()
    assert len(list(package.root.glob("data/logs/**/._*"))) == 2 * (name in ("finder.zip", "bag.tar.gz"))


def test_every_kind_from_a_source(trial):
    sources = [deliver(trial.folder / "in", name) for name in DELIVERIES]
    checked = trial.amcp("check", *sources, "--json")
    reports = [json.loads(line) for line in checked.stdout.splitlines()]
    assert [(r["type"], r["errors"], r["files"], r["size"]) for r in reports] == [
        (kind, [], 1, 2) for _, kind in DELIVERIES.values()
    ]
    units = [json.loads(line) for line in trial.amcp("run", *sources, "--json").stdout.splitlines()]
    for unit, name in zip(sorted(units, key=lambda unit: unit["name"]), DELIVERIES, strict=True):
        assert_described_and_verified(Aip(unit["aip"], trial.folder).check(), name)


def test_every_kind_from_a_watched_directory(trial):
    watched = trial.home / "watchedDirectories/activeTransfers/standardTransfer"
    for name in DELIVERIES:
        deliver(watched, name)
    (watched / "0folder/shortcut").symlink_to(trial.source)
    os.mkfifo(watched / "0folder/maps/pipe")
    assert trial.amcp("run", "--until-idle", "--config", "automated").returncode == 0
    units = sorted(trial.units(), key=lambda unit: unit["name"])
    for unit, name in zip(units, DELIVERIES, strict=True):
        assert_described_and_verified(Aip(unit["aip"], trial.folder).check(), name)
    trial.unit = units[0]
    assert trial.warned("shortcut", "symbolic link") and trial.warned("maps/pipe", "named pipe")


def test_a_document_that_is_a_zip_is_one_file(trial):
    trial.source = pack(trial.folder / "letter.zip", {"word/document.xml": "<d/>"}).rename(
        trial.folder / "letter.docx"
    )
    assert trial.stored().original("letter.docx").path.read_bytes() == trial.source.read_bytes()


def test_the_type_standard_takes_a_bag_as_content(trial):
    write_tree(trial.source, bag_of({"a": "a"}) | {"data/a": "damaged"})
    trial.refused("manifest-md5.txt, line 1", "data/a")
    assert len(trial.stored("--type", "standard").used_as("original")) == 3


def test_a_damaged_archive_stays_whole_in_failed(trial):
    trial.source = trial.write(
        "d.zip", pack(trial.folder / "x.zip", FILES).read_bytes()[:-40], under=trial.folder
    )
    trial.refused("d.zip: cannot be unpacked")
    assert [path.read_bytes() for path in trial.home.glob("failed/*/*")] == [trial.source.read_bytes()]


def test_a_wrong_checksum_inside_an_archive_is_found_by_check(trial):
    source = pack(trial.folder / "d.tar", inside("d", BAG | {"data/maps/a b.txt": "b\n"}))
    done = trial.amcp("check", source)
    assert done.returncode == 1
    assert "error: manifest-md5.txt, line 1" in done.stdout
    assert "error: metadata/checksum.sha1, line 1" in done.stdout


def test_a_kind_that_amcp_lacks_is_refused_by_name_before_the_copy(trial):
    trial.write("a.txt", "a")
    trial.refused("does not take TRIM", flags=("--type", "trim"))
    assert list(trial.home.glob("failed/*/*")) == []


def test_content_under_the_names_of_the_structure(trial):
    names = [
        "a",
        "objects/a",
        "objects/metadata/rights.csv",
        "README.html",
        "logs/filenameChanges.log",
        "b c",
    ]
    names += ["metadata/submissionDocumentation/METS.xml", "metadata/directory_tree.txt", "logs/é.txt"]
    write_tree(trial.source, {name: name for name in names})
    package = trial.stored("--set", "generate_transfer_structure=yes", "--accession", "2024/7")
    assert {
        item.original_name.removeprefix("%transferDirectory%") for item in package.used_as("original")
    } == {*("a", "objects/a", "objects/metadata/rights.csv", "objects/README.html", "objects/b c")}
    assert ("registration", "", "", "accession#2024/7") in package.original("b c").events
    [report] = package.root.rglob("directory_tree_1.txt")
    assert "├── b c\n└── metadata\n    └── rights.csv\n\n1 directory, 5 files" in report.read_text()


def test_check_lists_every_problem_and_changes_nothing(trial):
    files = {"a.txt": "", "Thumbs.db": "x", "rights.csv": "misplaced", "processingMCP.xml": "<a>\n<b></a>"}
    files |= {"metadata/rights.csv": "file,basis\ngone,donor\na.txt,gift\n", "metadata/identifiers.json": "{"}
    write_tree(trial.source, files)
    done = trial.amcp("check", trial.source, "--json")
    assert done.returncode == 1
    assert {(p["severity"], p["file"], p["line"]) for p in json.loads(done.stdout)["problems"]} == {
        ("error", "metadata/rights.csv", 2),
        ("error", "metadata/rights.csv", 3),
        ("error", "metadata/identifiers.json", 1),
        ("error", "processingMCP.xml", 2),
        ("warning", "objects/a.txt", None),
        ("warning", "objects/Thumbs.db", None),
        ("warning", "rights.csv", None),
    }
    assert (trial.units(), sorted(os.listdir(trial.source))) == ([], sorted({n.split("/")[0] for n in files}))
    assert trial.amcp("check", trial.folder / "absent").returncode == 2
