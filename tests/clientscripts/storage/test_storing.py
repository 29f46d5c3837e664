import hashlib
import os
import shutil
import tempfile
from pathlib import Path

import bagit
import pytest

from tests.support.storage_packages import foreign_aip, json_lines, lose_database, snapshot

REPLICATED = """
    [locations.vault]
    purpose = "aip"
    path = "{vault}"
    replicas = ["mirror"]

    [locations.mirror]
    purpose = "replica"
    path = "{mirror}"
"""
IN_THE_VAULT = ("--set", "store_aip_location=vault")


@pytest.fixture
def other_disk(tmp_path):
    if not Path("/dev/shm").is_dir() or Path("/dev/shm").stat().st_dev == tmp_path.stat().st_dev:
        pytest.skip("there is no second file system at /dev/shm")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        yield Path(folder)


def test_an_aip_is_stored_found_and_verified(trial_on_both):
    trial = trial_on_both
    trial.write("objects/tide log.txt", "abc\n")
    trial.write("metadata/metadata.csv", "filename,dc.title\nobjects/tide log.txt,Häfen\n")
    aip = trial.stored()
    original = aip.original("tide log.txt")
    folders = aip.path.parent.relative_to(trial.home / "www/AIPsStore").parts
    assert (len(folders), "".join(folders)) == (8, aip.path.name[-36:].replace("-", ""))
    [hit] = json_lines(trial, "search", "hafen", "x-fmt/111", original.digest)
    assert (hit["file_uuid"], aip.path / hit["path"]) == (original.uuid, original.path)

    assert trial.amcp("verify").returncode == 0
    # The manifests and the METS are made to agree with the damage, so only the catalogue knows better.
    original.path.write_text("abd\n")
    trial.write("stowaway", under=original.path.parent)
    [mets] = aip.path.glob("data/METS.*.xml")
    mets.write_text(mets.read_text().replace(original.digest, hashlib.sha256(b"abd\n").hexdigest()))
    bagit.Bag(str(aip.path)).save(manifests=True)
    [report] = json_lines(trial, "verify", aip.path, exit_code=1)
    assert report["changed"] == ["tagmanifest-sha256.txt", "data/objects/tide_log.txt"]
    assert report["extra"] == ["data/objects/stowaway"]
    assert [check["intact"] for check in json_lines(trial, "verify", "deposit", "--history")] == [True, False]


def test_an_archive_its_pointer_and_its_replica_reach_another_file_system(trial, other_disk):
    trial.in_home("amcp.toml", REPLICATED.format(vault=other_disk, mirror="mirror"))
    trial.write("a.txt", "abc\n")
    archive = trial.stored(*IN_THE_VAULT, "--set", "compression_algo=tar-gzip").path
    replica = trial.home / "mirror" / archive.relative_to(other_disk)
    assert snapshot(replica) == snapshot(archive)
    for copy in (archive, replica):
        [pointer] = set(copy.parent.iterdir()) - {copy}
        assert f'href="{copy}"' in pointer.read_text()

    def catalogued():
        listed = json_lines(trial, "storage", "list", "--all")
        return [{key: value for key, value in row.items() if key != "stored_at"} for row in listed]

    before = catalogued()
    lose_database(trial)
    assert trial.amcp("storage", "rebuild").returncode == 0
    assert catalogued() == before
    with replica.open("ab") as stream:
        stream.write(b"\0")
    [pointer] = archive.parent.glob("pointer.*")
    pointer.unlink()
    reports = json_lines(trial, "verify", "deposit", exit_code=1)
    assert [(each["missing"], each["changed"]) for each in reports] == [
        ([pointer.name], []),
        ([], [archive.name]),
    ]


def test_a_store_that_cannot_be_written_stores_nothing_and_a_retry_verifies_again(trial):
    trial.in_home("amcp.toml", REPLICATED.format(vault="vault", mirror="mirror"))
    obstacle = trial.in_home("mirror", "a file where the folder should be")
    trial.write("a.txt", "abc\n")
    trial.refused("cannot be stored", "mirror", flags=IN_THE_VAULT)
    assert os.listdir(trial.home / "vault") == [".amcp-store"]
    assert json_lines(trial, "storage", "list") == []

    obstacle.unlink()
    trial.amcp("retry", "deposit")
    trial.checked(trial.resume())
    assert [job["link"] for job in trial.jobs()].count("verify-aip") == 2


def test_a_dip_gets_its_own_uuid_and_can_share_an_output_folder(trial):
    trial.write("a.txt", "abc\n")
    flags = ("--set", "normalize=preservation-and-access")
    aip = trial.stored(*flags).path
    dip = Path(trial.unit["dip"])
    [_, listed] = json_lines(trial, "storage", "list")
    assert (dip.name, listed["related"]) == (aip.name, aip.name[-36:])
    assert "".join(dip.parts[-9:-1]) == listed["uuid"].replace("-", "") != "".join(aip.parts[-9:-1])

    aip = trial.stored(*flags, "--output", "out").path
    assert sorted(path.name for path in (trial.folder / "out").iterdir()) == [f"DIP-{aip.name}", aip.name]
    shutil.rmtree(aip)
    assert [report["missing"] for report in json_lines(trial, "verify", aip, exit_code=1)] == [[aip.name]]


def test_a_moved_home_still_finds_its_packages_and_deletes_by_approval(trial):
    trial.write("a.txt", "abc\n")
    trial.stored("--set", "compression_algo=7z-copy")
    home = trial.environment["AMCP_HOME"] = shutil.move(trial.home, trial.folder / "elsewhere")
    assert trial.amcp("storage", "request-deletion", "deposit", "--reason", "a test").returncode == 0
    assert [asked["reason"] for asked in json_lines(trial, "storage", "deletions")] == ["a test"]
    assert trial.amcp("storage", "approve-deletion", "deposit").returncode == 0
    assert os.listdir(Path(home, "www/AIPsStore")) == [".amcp-store"]


def test_verify_takes_the_path_of_a_foreign_aip_or_of_a_folder_of_them(trial):
    aip = foreign_aip(trial.folder)
    foreign_aip(trial.folder / "more", packaging="tar")
    assert [report["intact"] for report in json_lines(trial, "verify", ".")] == [True, True]
    (aip / "data/objects/map.bmp").unlink()
    done = trial.amcp("verify", aip)
    assert (done.returncode, "data/objects/map.bmp is missing." in done.stdout) == (1, True)
    assert trial.amcp("verify", "no-such-thing").returncode == 2
