"""Lost disks, lost inventories, and copies that only seem to be there or gone."""

import shutil
from pathlib import Path

import pytest

from amcp.errors import UsageError
from amcp.settings import load_settings
from tests.support.storage_packages import json_lines, lose_database


def delete(trial, reference, *flags):
    trial.amcp("storage", "request-deletion", reference, "--reason", "Court order")
    return trial.amcp("storage", "approve-deletion", reference, *flags)


@pytest.fixture(autouse=True)
def letter(trial):
    trial.write("letter.txt", "Dear Sir\n")


def test_a_store_without_a_mark_stays_usable_when_its_last_package_goes(trial):
    def as_the_first_release_left_it():
        shutil.rmtree(trial.home / "stores")
        for mark in trial.home.rglob(".amcp-store"):
            mark.unlink()

    assert trial.run("--set", "create_sip=backlog") == 0
    as_the_first_release_left_it()
    json_lines(trial, "backlog", "ingest", "deposit")
    assert {place["unreachable"] for place in json_lines(trial, "storage", "locations")} == {None}
    as_the_first_release_left_it()
    assert delete(trial, "deposit").returncode == 0
    assert {place["unreachable"] for place in json_lines(trial, "storage", "locations")} == {None}


@pytest.mark.parametrize("make", [lambda store, to: to.symlink_to(store), shutil.copytree])
def test_a_store_is_not_its_own_replica(trial, stores, make):
    aips = stores.add("aips")
    assert trial.run() == 0
    make(Path(aips.root), trial.folder / "mirror")
    stores.with_replica()
    adopted = trial.amcp("storage", "adopt", "mirror")
    assert adopted.returncode == 1 and 'it is the store "aips"' in adopted.stderr
    if make is not shutil.copytree:
        assert trial.amcp("storage", "replicate").returncode == 1


def test_one_url_cannot_stand_for_two_servers(trial):
    section = (
        '[locations.{0}]\npurpose = "aip"\nurl = "s3://archive/{0}"\nendpoint = "http://127.0.0.1:{1}"\n'
    )
    trial.in_home("amcp.toml", section.format("a", 1) + section.format("b", 2).replace("/b", "/a/b"))
    with pytest.raises(UsageError, match="different servers"):
        load_settings(trial.home)


def test_of_two_failed_reingests_only_one_is_retried_at_a_time(trial, stores):
    _, mirror = stores.with_replica()
    assert trial.run() == 0
    with mirror.unmounted():
        attempts = [
            json_lines(trial, "reingest", "deposit", "--type", "metadata", exit_code=1)[0] for _ in "ab"
        ]
    first, second = (trial.amcp("retry", attempt["uuid"]) for attempt in attempts)
    assert (first.returncode, second.returncode, "works on the same AIP" in second.stderr) == (0, 1, True)


def test_what_may_lie_elsewhere_is_not_called_deleted(trial, stores):
    aips = stores.add("aips", "ocfl")
    assert trial.run() == 0
    linked = Path(aips.root, aips.key("/0=ocfl_object_1.1")).parent
    linked.symlink_to(linked.rename(trial.folder / "elsewhere"))
    assert "is a link" in delete(trial, "deposit").stderr

    assert trial.run("--name", "written out", "--output", trial.folder / "out") == 0
    Path(trial.unit["aip"]).rename(trial.folder / "on the other disk")
    (trial.folder / "out/stray.txt").touch()
    assert f"--lost {trial.folder}/out" in delete(trial, "written out").stderr


def test_a_lost_copy_that_comes_back_is_deleted_and_not_revived(trial, stores):
    _, mirror = stores.with_replica()
    assert trial.run() == 0
    with mirror.unmounted():
        assert delete(trial, "deposit", "--lost", "mirror").returncode == 0
    [finding] = json_lines(trial, "storage", "rebuild", exit_code=1)
    assert f"approve-deletion {trial.unit['sip_uuid']}" in finding["reason"]
    assert trial.amcp("storage", "approve-deletion", trial.unit["sip_uuid"]).returncode == 0
    assert mirror.holds_only_its_own_files()
    assert [row["status"] for row in json_lines(trial, "storage", "list", "--all")] == ["deleted"] * 2


def test_an_ocfl_object_without_an_inventory_is_put_back_and_so_is_its_root(trial, stores):
    _, mirror = stores.with_replica("folder", "ocfl")
    assert trial.run() == 0
    json_lines(trial, "reingest", "deposit", "--type", "metadata")
    for key in mirror.listing():
        if key.endswith(".sha512"):
            mirror.remove(key)
    assert trial.amcp("verify", "--repair").returncode == 0
    assert [path.read_text() for path in (trial.home / "damaged").rglob("letter.txt")] == ["Dear Sir\n"]
    mirror.remove("0=ocfl_1.1")
    assert "0=ocfl_1.1 of the OCFL root is missing" in trial.amcp("verify").stdout
    assert trial.amcp("verify", "--repair").returncode == 0
    mirror.assert_valid_ocfl(trial.folder)


def test_a_new_home_fills_empty_stores_from_the_replicas_alone(trial, stores):
    aips, _ = stores.with_replica()
    dips = stores.add("dips", "folder", "dip", ["mirror"])
    assert trial.run("--set", "normalize=access", "--set", "compression_algo=tar-gzip") == 0
    json_lines(trial, "reingest", "deposit", "--type", "metadata")
    before = aips.listing(), dips.listing()
    lose_database(trial)
    for folder in (trial.home / "stores", aips.root, dips.root):
        shutil.rmtree(folder)
    outcomes = [finding["outcome"] for finding in json_lines(trial, "storage", "rebuild", exit_code=1)]
    assert sorted(outcomes) == ["added"] * 3 + ["missing"] * 3
    assert len(json_lines(trial, "search", "letter")) == 1
    assert (stores.get("deposit") / "data/objects/letter.txt").read_text() == "Dear Sir\n"
    assert [trial.amcp("storage", "adopt", name).returncode for name in ("aips", "dips")] == [0, 0]
    assert trial.amcp("verify", "--repair").returncode == 0
    assert aips.listing() == before[0]
    assert [Path(key).name for key in dips.listing()] == [Path(key).name for key in before[1]]


def test_a_stray_file_or_a_bad_pointer_is_left_out_of_what_is_got(trial, stores):
    aips = stores.add("aips")
    assert trial.run() == 0
    Path(trial.unit["aip"], "data/.DS_Store").touch()
    assert (
        not (stores.get("deposit") / "data/.DS_Store").exists() and ".DS_Store is extra" in stores.remarks[0]
    )
    assert trial.run("--name", "packed", "--set", "compression_algo=tar-gzip") == 0
    aips.write(aips.key(f"/pointer.{trial.unit['sip_uuid']}.xml"), b"garbage")
    got = stores.get("packed")
    assert list(got.parent.iterdir()) == [got] and "pointer file is damaged" in stores.remarks[0]
