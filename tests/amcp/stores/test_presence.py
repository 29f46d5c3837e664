"""A store whose disk is away is never taken for an empty one."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from amcp.script import Location, Site
from amcp.stores import locks, presence
from amcp.stores.medium import UnreachableError
from amcp.stores.opening import presence_of
from tests.support import eventually, needs_tool
from tests.support.storage_packages import json_lines, lose_database, snapshot
from tests.support.trial import AMCP


@pytest.fixture
def disks(trial, stores):
    found = dict(zip(("aips", "mirror"), stores.with_replica(), strict=True))
    trial.write("a.txt", "a\n")
    trial.stored()
    return found


def statuses(trial):
    return [row["status"] for row in json_lines(trial, "storage", "list", "--all")]


@pytest.mark.parametrize("away", ["aips", "mirror"])
@pytest.mark.parametrize("marked", [True, False])
def test_while_it_is_away_nothing_is_stored_replaced_deleted_or_called_damaged(trial, disks, away, marked):
    if not marked:  # as the first release left it
        shutil.rmtree(trial.home / "stores")
        for disk in disks.values():
            disk.remove(".amcp-store")
    before = {name: disk.snapshot() for name, disk in disks.items()}
    with disks[away].unmounted():
        trial.refused(f'"{away}"', "unreachable", flags=("--name", "second"))
        [again] = json_lines(trial, "reingest", "deposit", "--type", "metadata", exit_code=1)
        assert "unreachable" in again["error"]
        reports = json_lines(trial, "verify", exit_code=1)
        assert {(each["location"] == away, each["intact"], each["unreachable"]) for each in reports} == {
            (True, None, True),
            (False, True, False),
        }
        trial.amcp("storage", "request-deletion", "deposit", "--reason", "Court order")
        assert trial.amcp("storage", "approve-deletion", "deposit").returncode == 1
        assert statuses(trial) == ["deletion requested", "stored"]
        trial.amcp("storage", "refuse-deletion", "deposit")
        outcomes = {row["outcome"] for row in json_lines(trial, "storage", "rebuild", exit_code=1)}
        assert "unreachable" in outcomes and "missing" not in outcomes
    for name, disk in disks.items():
        assert {
            key: data for key, data in disk.snapshot().items() if marked or key != ".amcp-store"
        } == before[name]
    for unit in (trial.unit, again):
        trial.amcp("retry", unit["uuid"])
    assert [unit["status"] for unit in json_lines(trial, "run", "--until-idle")] == ["stored"] * 2
    assert [report["intact"] for report in json_lines(trial, "verify")] == [True] * 6


def test_a_store_that_goes_away_between_staging_and_publishing_gets_nothing(trial, disks):
    unplug = f"""
        import os, sys
        from amcp.cli.main import main
        from amcp.stores import staging
        def carry_out(*arguments, real=staging.carry_out):
            os.rename({disks["aips"].root!r}, "unplugged")
            os.mkdir({disks["aips"].root!r})
            real(*arguments)
        staging.carry_out = carry_out
        main()
    """
    assert trial.run("--name", "second", command=[sys.executable, trial.in_home("unplug.py", unplug)]) == 1
    assert "unreachable" in trial.unit["error"]
    os.rmdir(disks["aips"].root)
    os.rename(trial.folder / "unplugged", disks["aips"].root)
    trial.amcp("retry", "second")
    trial.checked(*json_lines(trial, "run", "--until-idle"))


def test_a_swapped_disk_is_refused_and_a_lost_one_can_be_given_up(trial, disks):
    shutil.copy(Path(disks["aips"].root, ".amcp-store"), disks["mirror"].root)
    assert "another store is in its place" in trial.amcp("verify").stdout
    trial.amcp("storage", "request-deletion", "deposit", "--reason", "Court order")
    assert (
        "no copy in it was deleted"
        in trial.amcp("storage", "approve-deletion", "deposit", "--lost", "mirror").stdout
    )
    assert statuses(trial) == ["deleted", "lost"]


def test_a_new_home_adopts_the_stores_that_it_rebuilds_from(trial, disks):
    disks["mirror"].remove(".amcp-store")
    lose_database(trial)
    shutil.rmtree(trial.home / "stores")
    assert trial.amcp("storage", "rebuild").returncode == 0
    assert not (trial.home / "www").exists()  # nothing was found there, so it may be a disk that is away
    for disk in disks.values():
        with disk.unmounted():
            trial.refused("unreachable")


def test_the_backlog_keeps_its_bag_on_record_while_it_is_away(trial, stores):
    backlog, mirror = (
        stores.add("backlog", purpose="backlog", replicas=["mirror"]),
        stores.add("mirror", purpose="replica"),
    )
    trial.write("a.txt", "a\n")
    trial.run("--set", "create_sip=backlog")
    with mirror.unmounted():
        json_lines(trial, "backlog", "ingest", "deposit", exit_code=1)
    assert statuses(trial) == ["stored", "stored"]
    trial.amcp("retry", "deposit")
    trial.checked(trial.resume())
    assert backlog.holds_only_its_own_files() and mirror.holds_only_its_own_files()


def test_an_output_folder_gets_no_mark_and_is_not_deleted_from_while_it_is_empty(trial):
    trial.write("a.txt", "a\n")
    aip = trial.stored("--output", "out").path
    assert os.listdir(aip.parent) == [aip.name]
    aip.rename(trial.folder / "unplugged")
    assert [report["unreachable"] for report in json_lines(trial, "verify", exit_code=1)] == [True]
    trial.amcp("storage", "request-deletion", "deposit", "--reason", "Court order")
    assert trial.amcp("storage", "approve-deletion", "deposit").returncode == 1


def test_a_new_store_is_not_made_on_a_bare_mount_point(tmp_path, monkeypatch):
    def location(name, path):
        return Location(name, "", "aip", tmp_path / path, name, False, ())

    outer, inner, listed = location("outer", "a"), location("inner", "a/b"), location("listed", "my disk/c")
    site = Site(tmp_path, locations=(outer, inner, listed))
    presence_of(site, outer).require_for_writing()
    (outer.path / presence.MARK).unlink()
    (tmp_path / "fstab").write_text(f"# disks\n/dev/sdb1 {tmp_path}/my\\040disk ext4 nofail 0 2\n")
    monkeypatch.setattr(presence, "_FSTAB", tmp_path / "fstab")
    for new, words in ((inner, '"outer"'), (listed, "is not mounted")):
        with pytest.raises(UnreachableError, match=words):
            presence_of(site, new).require_for_writing()
        assert not new.path.exists()


@pytest.mark.parametrize("lost_database", [False, True])
def test_the_replica_of_version_1_never_passes_for_version_2(trial, stores, disks, lost_database):
    stores.configure("aips", disks["aips"])
    with disks["mirror"].unmounted():
        json_lines(trial, "reingest", "deposit", "--type", "metadata")
    stores.configure("aips", disks["aips"], replicas=["mirror"])
    if lost_database:
        lose_database(trial)
    assert trial.amcp("storage", "rebuild").returncode == 0
    replicas = [row for row in json_lines(trial, "storage", "list", "--all") if row["replica_of"]]
    assert [(row["version"], row["status"]) for row in replicas] == [(1, "superseded")]
    assert trial.amcp("storage", "replicate").returncode == 0
    assert [report["intact"] for report in json_lines(trial, "verify")] == [True] * 4
    original, copy = (
        {key: data for key, data in disk.snapshot().items() if "/" in key} for disk in disks.values()
    )
    assert original == copy


def test_a_command_waits_while_another_has_the_package(trial, disks):
    [replica] = (row["path"] for row in json_lines(trial, "storage", "list", "--all") if row["replica_of"])
    shutil.rmtree(replica)
    lock = locks.Lock(trial.home, trial.unit["sip_uuid"])
    assert lock.take(wait=False)
    with trial.started("storage", "replicate") as first, trial.started("storage", "replicate") as second:
        for process in (first, second):
            eventually(
                lambda pid=process.pid: (
                    ".package-locks" in str([*map(os.path.realpath, Path(f"/proc/{pid}/fd").iterdir())])
                )
            )
        assert not os.path.exists(replica)
        lock.close()
        assert (first.wait(60), second.wait(60)) == (0, 0)
    assert sorted(line for line in trial.output.splitlines() if line.endswith("made.")) == [
        "0 replicas made.",
        "1 replica made.",
    ]
    assert snapshot(Path(replica)) == snapshot(Path(trial.unit["aip"]))


def dropped(trial):
    trial.write("box/a.txt", "as delivered\n")
    return Path(
        shutil.copytree(trial.source, trial.home / "watchedDirectories/activeTransfers/standardTransfer/disc")
    )


def test_a_stored_file_shares_no_inode_with_the_depositors(trial):
    os.link(dropped(trial) / "box/a.txt", own := trial.folder / "diary.txt")
    [unit] = json_lines(trial, "run", "--until-idle", "--config", "automated")
    own.write_text("edited later\n")
    trial.checked(unit)


@needs_tool("setpriv")
def test_a_read_only_dropped_folder_is_stored(trial):
    subprocess.run(["chmod", "-R", "a-w", dropped(trial)], check=True)
    unprivileged = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    trial.amcp("run", "--until-idle", "--config", "automated", command=[*unprivileged, *AMCP])
    trial.checked(*trial.units())
