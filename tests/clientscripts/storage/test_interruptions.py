"""The scripts that work in the stores themselves, stopped at each step and run again."""

import itertools
import json
import os
import shutil
from types import SimpleNamespace

import pytest

from amcp.engine.endings import clear_workspace
from amcp.script import Failure, Package, Site, Task, Unit
from amcp.script.task import Batch
from amcp.stores.quad import draft_path, successor_path
from amcp.stores.seal import seal_of
from amcp.stores.staging import staged
from amcp.unit.origin import Origin
from clientscripts.storage import replace_aip, verify_stored_package
from tests.support.storage_packages import foreign_aip, snapshot

UUID = "7c1e52a0-9b34-4f6d-8a21-0d5e6f7a8b9c"


def task_in(folder, **variables):
    unit = Unit(UUID, UUID, "SIP", "box", folder, None, variables, [])
    return Task(Batch(unit, Site(folder), folder, {}), UUID, None)


@pytest.mark.parametrize("renames", range(5))
def test_replacing_an_aip_can_be_replayed_after_any_rename(tmp_path, monkeypatch, renames):
    paths = [tmp_path / place / "box.7z" for place in ("vault", "lost replica", "mirror")]
    for path in paths:
        path.parent.mkdir()
        path.write_text("old")
        successor_path(path).write_text("new")
    paths[1].unlink()
    new = [
        Package(UUID, "AIP", "box", "", str(path), 3, 1, supersedes="old", root=str(path.parent))._asdict()
        for path in paths
    ]
    origin = Origin(UUID, "AIP", 1, str(paths[0]), "", "", list(map(str, paths)))
    task = task_in(tmp_path, storedPackages=json.dumps(new), originPackage=origin.as_variable())
    count = itertools.count(1)

    def rename_then_die(path, to):
        os.replace(path, to)
        if next(count) > renames:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "rename", rename_then_die)
        replace_aip.run(task)
    replace_aip.run(task)
    kept = {f"{place}/versions/1/box.7z": b"old" for place in ("vault", "mirror")}
    current = {f"{path.parent.name}/box.7z": b"new" for path in paths}
    (tmp_path / ".package-locks").unlink()
    assert {str(path): content for path, content in snapshot(tmp_path).items()} == kept | current


def test_a_partial_copy_from_a_killed_run_is_replaced(tmp_path):
    source, target = tmp_path / "bag", tmp_path / "store/box"
    for folder, name in ((source, "whole"), (draft_path(target), "half")):
        folder.mkdir(parents=True)
        (folder / name).write_text(name)
    with staged(task_in(tmp_path)) as staging:
        staging.add(source, target, 5, 1, keep_source=True)
    assert snapshot(draft_path(target)) == snapshot(source)
    (workspace := tmp_path / "workspace").mkdir()
    [note] = tmp_path.glob("*.staged")
    note.rename(workspace / note.name)
    clear_workspace(Site(tmp_path), workspace)  # as if the unit were cancelled now
    assert not draft_path(target).exists()


def test_a_full_store_leaves_nothing_in_the_others(tmp_path, monkeypatch):
    source = tmp_path / "box.7z"
    source.write_text("whole")
    task = task_in(tmp_path)
    with (
        pytest.raises(Failure, match=r"box\.7z cannot be stored .There is no space for 5 bytes"),
        staged(task) as staging,
    ):
        staging.add(source, tmp_path / "roomy/a/box.7z", 5, 1, keep_source=True)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=4))
        staging.add(source, tmp_path / "full/a/box.7z", 5, 1, keep_source=True)
    assert ([*tmp_path.rglob("*box*")], task.records) == ([source], [])


def test_a_bag_that_a_retry_moved_into_its_store_is_checked_there(tmp_path):
    bag = foreign_aip(tmp_path)
    package = (
        Package(UUID, "AIP", "box", "", str(bag), 3, 1, root=str(tmp_path))._asdict() | seal_of(bag)._asdict()
    )
    task = task_in(tmp_path, storedPackages=json.dumps([package]))
    verify_stored_package.run(task)
    (bag / "data/objects/map.bmp").write_text("changed")
    with pytest.raises(Failure, match=r"map\.bmp has changed"):
        verify_stored_package.run(task)
