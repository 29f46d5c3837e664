import shutil
import signal
import sys

import pytest
from PIL import Image

from tests.support import crash
from tests.support.storage_packages import json_lines, lose_database, snapshot

CRASH = [sys.executable, "-P", crash.__file__]
FIRST = "filename,dc.title\nobjects/a.txt,Harbour\n"


def stored(trial, *flags):
    trial.write("objects/a.txt", "abc\n")
    trial.write("metadata/metadata.csv", FIRST)
    return trial.stored(*flags)


def reingested(trial, *flags):
    [unit] = json_lines(trial, "reingest", "deposit", *flags)
    return trial.checked(unit)


def earlier(path, version=1):
    return path.parent / "versions" / str(version) / path.name


def test_new_metadata_supersedes_the_old_and_the_old_aip_is_kept(trial_on_both):
    trial = trial_on_both
    old = stored(trial)
    before = snapshot(old.path)
    csv = trial.write("metadata.csv", FIRST.replace("Harbour", "Lighthouse"), under=trial.folder)
    new = reingested(trial, "--type", "metadata", "--metadata", csv)
    assert (new.path, snapshot(earlier(old.path))) == (old.path, before)
    was, now = old.original("a.txt"), new.original("a.txt")
    assert (now.uuid, now.events[:-1], now.events[-1][0]) == (was.uuid, was.events, "reingestion")
    assert [section.get("STATUS") for section in now.dmd] == ["original-superseded", "update"]
    assert [len(json_lines(trial, "search", word)) for word in ("harbour", "lighthouse")] == [0, 1]
    reports = json_lines(trial, "verify")
    assert [(report["version"], report["status"]) for report in reports] == [(1, "superseded"), (2, "stored")]
    trial.amcp("storage", "request-deletion", "deposit", "--reason", "a test")
    trial.amcp("storage", "approve-deletion", "deposit")
    assert ("has been deleted" in trial.amcp("verify", "deposit").stderr, new.path.parent.exists()) == (
        True,
        False,
    )


@pytest.mark.parametrize("kind", ["objects", "full"])
def test_derivatives_are_made_again_under_the_same_uuids(trial, kind):
    Image.new("RGB", (8, 8), "red").save(trial.write("objects/map.bmp"))
    old = stored(trial, "--set", "compression_algo=7z-bzip2")
    before = snapshot(old.path)
    new = reingested(trial, "--type", kind)
    assert (new.path, snapshot(earlier(old.path))) == (old.path.with_suffix(""), before)
    assert sorted(path.name for path in new.path.parent.iterdir()) == [new.path.name, "versions"]
    assert {file.uuid for file in new.used_as("original")} == {file.uuid for file in old.used_as("original")}
    [was], [now] = old.used_as("preservation"), new.used_as("preservation")
    assert new.xpath("//mets:fileGrp[@USE='deleted']/*/@ID") == [f"file-{was.uuid}"] != [f"file-{now.uuid}"]
    assert new.original("map.bmp").count("format identification") == 2
    assert [unit["aip"] for unit in trial.units()] == [str(new.path)] * 2


def test_versions_and_replicas_survive_the_loss_of_the_database(trial):
    trial.in_home(
        "amcp.toml",
        """
        locations.aips = {purpose = "aip", path = "aips", replicas = ["mirror"]}
        locations.mirror = {purpose = "replica", path = "mirror"}
        """,
    )
    stored(trial)
    json_lines(trial, "reingest", "deposit", "--type", "metadata")
    lose_database(trial)
    assert trial.amcp("storage", "rebuild").returncode == 0
    json_lines(trial, "reingest", "deposit", "--type", "metadata")
    found = [
        (report["location"], report["version"], report["status"]) for report in json_lines(trial, "verify")
    ]
    statuses = ["superseded", "superseded", "stored"]
    assert sorted(found) == [
        (place, *pair) for place in ("aips", "mirror") for pair in enumerate(statuses, 1)
    ]


def test_the_old_aip_is_untouched_unless_a_new_one_is_stored(trial):
    old = stored(trial, "--output", "out")
    before = snapshot(old.path)
    [unit] = json_lines(trial, "reingest", "deposit", "--config", "default", exit_code=3)
    for command in (["reingest"], ["storage", "request-deletion", "--reason", "a test"]):
        done = trial.amcp(*command, "deposit")
        assert (done.returncode, "is being processed" in done.stderr) == (1, True)
    trial.amcp("cancel", unit["uuid"])
    trial.amcp("run", "--until-idle")
    flags = (
        "--metadata",
        trial.write("titles.txt", "Harbour", under=trial.folder),
        "--set",
        "store_aip=reject",
    )
    [unit] = json_lines(trial, "reingest", old.path, *flags, exit_code=1)
    assert "describes nothing" in unit["warnings"][0]
    assert (list(old.path.parent.iterdir()), snapshot(old.path)) == ([old.path], before)

    old.original("a.txt").path.write_text("abd\n")
    [unit] = json_lines(trial, "reingest", "deposit", exit_code=1)
    assert "data/objects/a.txt has changed" in unit["error"]


def test_a_failed_reingest_cannot_undo_a_later_one(trial):
    old = stored(trial, "--output", "out")
    obstacle = old.path.with_name(f"{old.path.name}.7z")
    obstacle.touch()
    [unit] = json_lines(trial, "reingest", "deposit", "--set", "compression_algo=7z-copy", exit_code=1)
    assert "never overwritten" in unit["error"]
    obstacle.unlink()
    before = snapshot(reingested(trial).path)
    trial.amcp("retry", unit["uuid"])
    [unit] = json_lines(trial, "run", "--until-idle", exit_code=1)
    assert ("since this re-ingest began" in unit["error"], snapshot(old.path)) == (True, before)


def test_a_killed_reingest_goes_on_only_for_the_same_command_even_in_a_moved_home(trial):
    stored(trial, "--name", "the box")
    command = ("reingest", "the box", "--type", "metadata")
    for point in (2, 4):  # with its folder made, before and after the commit
        killed = trial.amcp(point, f"{point}.txt", trial.folder / "stores", *command, command=CRASH)
        assert killed.returncode == -signal.SIGKILL
    done = trial.amcp("reingest", "the box", "--type", "full")
    assert (done.returncode, "is being processed" in done.stderr) == (1, True)
    trial.environment["AMCP_HOME"] = str(shutil.move(trial.home, trial.folder / "elsewhere"))
    [unit] = json_lines(trial, *command)
    assert trial.checked(unit).original("a.txt").count("reingestion") == 1
    assert len(json_lines(trial, "verify", "the box")) == 2
