"""Power cuts at the worst moments. They need root, so only `make power-cuts` runs them."""

import subprocess
from contextlib import closing
from functools import partial

import pytest

from tests.support import eventually
from tests.support.power_cuts import Disk, PowerCuts
from tests.support.scenarios import Dropped, Reingest
from tests.support.storage_packages import json_lines


@pytest.fixture
def disk(trial):
    (path := trial.folder / "disk").mkdir()
    with closing(Disk(path)) as disk:
        yield disk


def test_a_cut_loses_what_was_not_flushed(disk):
    """Otherwise the other tests here could not fail."""
    (disk.path / "letter.txt").write_text("in memory")
    disk.commit_names()
    disk.cut_power()
    assert (disk.path / "letter.txt").read_text() == ""


def test_a_new_home_keeps_its_uuid_and_what_it_called_stored(trial, disk):
    trial.environment["AMCP_HOME"] = str(home := disk.path / "home")
    trial.write("letter.txt", "Dear Sir\n")
    assert trial.run() == 0
    before = (home / "pipeline.uuid").read_text()
    disk.commit_names()
    disk.cut_power()
    assert (home / "pipeline.uuid").read_text() == before != ""
    assert [report["intact"] for report in json_lines(trial, "verify")] == [True]


def test_a_store_behind_fuse_is_flushed(trial, stores, disk):
    """Linux answers syncfs for a FUSE file system without asking it."""
    stores.add("aips")
    (mount := trial.folder / "aips").mkdir()
    trial.write("letter.txt", "Dear Sir\n")
    with subprocess.Popen(["bindfs", "-f", disk.path, mount]) as fuse:
        try:
            eventually(mount.is_mount)
            assert trial.run() == 0
            disk.commit_names()
            disk.cut_power(fuse.terminate)
        finally:
            fuse.terminate()
    assert [path.read_text() for path in disk.path.rglob("letter.txt")] == ["Dear Sir\n"]


def test_the_members_of_a_dropped_zip_outlive_its_deletion(tmp_path):
    with closing(PowerCuts(tmp_path, Dropped)) as sweep:
        [point] = (
            n for n, name in sweep.points.items() if "after remove_tree" in name and name.endswith("box.zip'")
        )
        assert [sweep.try_point(point + later) for later in range(4)] == ["the same"] * 4


def test_a_new_version_that_has_taken_its_place_is_not_published_again(tmp_path):
    with closing(PowerCuts(tmp_path, partial(Reingest, kind="folder"))) as sweep:
        last = max(number for number, name in sweep.points.items() if name.startswith("in a store"))
        assert [sweep.try_point(last + later) for later in range(1, 5)] == ["the same"] * 4
