"""The whole life of a package, in each kind of store."""

import os
import random
from pathlib import Path

import pytest

from tests.support.aip import Aip
from tests.support.storage_packages import json_lines, lose_database

FIELDS = ("uuid", "version", "type", "status", "location", "path", "pointer", "size", "files", "replica_of")


def catalogued(trial):
    rows = json_lines(trial, "storage", "list", "--all")
    return sorted(tuple(str(row[name]) for name in FIELDS) for row in rows if row["status"] != "ingested")


@pytest.mark.parametrize(
    ("kind", "replica_kind", "packaging"),
    [
        ("ocfl", "s3", "uncompressed"),
        ("s3", "ocfl", "tar-gzip"),
        ("s3 ocfl", "folder", "uncompressed"),
        ("careless s3", "careless s3 ocfl", "uncompressed"),
    ],
)
def test_backlog_storing_reingest_rebuild_and_deletion(trial, stores, kind, replica_kind, packaging):
    aips, mirror = stores.with_replica(kind, replica_kind)
    backlog, dips = stores.add("backlog", kind, "backlog", ["mirror"]), stores.add("dips", kind, "dip")
    trial.write("Tide log.txt", "high water\n")
    packed = ("--set", f"compression_algo={packaging}")
    assert (trial.run("--set", "create_sip=backlog"), trial.unit["status"]) == (0, "backlog")
    [unit] = json_lines(trial, "backlog", "ingest", "deposit", "--set", "normalize=access", *packed)
    assert unit["aip"].startswith(f"{aips.root}/") and unit["dip"].startswith(f"{dips.root}/")
    assert backlog.holds_only_its_own_files()

    titles = trial.write("metadata.csv", "filename,dc.title\nobjects/Tide log.txt,Second", under=trial.folder)
    json_lines(trial, "reingest", "deposit", "--type", "metadata", "--metadata", titles, *packed)
    for flags, description in (((), [("title", "Second")]), (("--version", 1), [])):
        aip = Aip(stores.get("deposit", *flags), trial.folder).check(trial.source)
        assert aip.original("Tide log.txt").description == description
    assert [report["intact"] for report in json_lines(trial, "verify")] == [True] * 4
    for store in (aips, mirror):
        if store.layout == "ocfl":
            store.assert_valid_ocfl(trial.folder)
            assert sum(key.endswith("/Tide_log.txt") for key in store.listing()) == (
                packaging == "uncompressed"
            )

    before = catalogued(trial)
    lose_database(trial)
    assert trial.amcp("storage", "rebuild").returncode == 0
    assert catalogued(trial) == before
    assert {row["outcome"] for row in json_lines(trial, "storage", "rebuild")} == {"known"}
    assert len(json_lines(trial, "search", "second")) == 1

    assert trial.amcp("storage", "request-deletion", "deposit", "--reason", "Court order").returncode == 0
    assert "is a package of its own, and stays" in trial.amcp("storage", "approve-deletion", "deposit").stdout
    assert aips.holds_only_its_own_files() and mirror.holds_only_its_own_files()


NAMES = [
    "a b",
    "a_b",
    "Procès",
    "Proce\u0300s",
    "中文",
    "-x",
    "%41",
    "a\nb",
    "dot.",
    ".hid",
    "q?#&",
    "data",
    "\udce9t",
]


def grow(folder, chance, depth=0):
    """A tree with awkward names, empty files and folders, twins, and times from before 1970 on."""
    for name in chance.sample(NAMES, chance.randrange(3 if depth else 6, 7) - 3 * (depth == 2)):
        if depth < 2 and chance.random() < 0.4:
            (folder / name).mkdir()
            if chance.random() < 0.7:
                grow(folder / name, chance, depth + 1)
        else:
            (path := folder / f"{name}.txt").write_bytes(chance.choice([b"", b"twin", chance.randbytes(90)]))
            os.utime(path, (0, chance.randrange(-(10**8), 17 * 10**8)))


def tree(folder):
    paths = (Path(parent, name) for parent, folders, files in os.walk(folder) for name in folders + files)
    return {
        str(path.relative_to(folder)): path.is_file() and (path.read_bytes(), int(path.stat().st_mtime))
        for path in paths
    }


PACKAGINGS = ["uncompressed", "7z-copy", "7z-lzma", "7z-bzip2", "tar-gzip", "tar-bzip2"]


@pytest.mark.parametrize("kind", ["folder", "ocfl", "s3", "s3 ocfl"])
@pytest.mark.parametrize("packaging", [*PACKAGINGS, "backlog"])
def test_any_tree_comes_back_as_it_went_in(trial, stores, kind, packaging):
    chance = random.Random(f"{os.environ.get('SEED', 1)} {kind} {packaging}")
    stores.add(*(("backlog", kind, "backlog") if packaging == "backlog" else ("aips", kind)))
    grow(trial.source, chance)
    trial.write("letter.txt", "Dear Sir\n")
    trial.write("metadata/my notes.txt", "kept\n")
    trial.write("metadata/submissionDocumentation/deed é.txt", "signed\n")
    answers = {"create_sip": "backlog"} if packaging == "backlog" else {"compression_algo": packaging}
    answers |= {
        name: chance.choice(["yes", "no"])
        for name in ("assign_uuids_to_directories", "generate_transfer_structure")
    }
    assert trial.run(*(f"--set={name}={option}" for name, option in answers.items())) == 0, trial.unit
    assert tree(stores.get("deposit", "--as-delivered")) == tree(trial.source)
    assert stores.remarks == []
