"""Watched directories, the server, and commands beside it."""

import json
import os
import tempfile
import time
from pathlib import Path

import pytest

from tests.support import eventually

STANDARD = "watchedDirectories/activeTransfers/standardTransfer"
LIST_FILES = """
    watched_directories: [{path: in, chain: main}]
    chains:
      main:
        links:
          - {id: take, run: moveTransfer_v0.0, arguments: "%processingDirectory%"}
          - {id: list, for_each_file: echo_v0.0, arguments: "%fileName%", stdout_file: out.txt}
"""


def with_status(trial, status):
    return [unit for unit in trial.units() if unit["status"] == status]


def serve(trial, *flags):
    return trial.started("run", "--no-web", *flags)


@pytest.mark.parametrize("polling", ["false", "true"])
def test_what_is_there_and_what_arrives_is_taken_once_when_it_is_whole(trial, polling):
    trial.use_workflow(LIST_FILES)
    trial.environment |= {"AMCP_WATCH_POLLING": polling, "AMCP_SETTLE_SECONDS": "1.5"}
    drop = trial.home / "watchedDirectories/in"
    for name in ("early/a", ".hidden/a", "upload.part/a", "inside/a.part"):
        trial.write(name, under=drop)
    with serve(trial):
        eventually(lambda: with_status(trial, "completed"))
        for number in range(8):
            trial.write(f"slow/sub/{number}", under=drop)
            time.sleep(0.25)
        (drop / "upload.part").rename(drop / "upload")
        (drop / "inside/a.part").rename(drop / "inside/a")
        trial.write("early/again", under=drop)
        eventually(lambda: len(with_status(trial, "completed")) == 5)
    seen = [(unit["name"], len(Path(unit["path"], "out.txt").read_text().split())) for unit in trial.units()]
    assert sorted(seen) == [("early", 1), ("early", 1), ("inside", 1), ("slow", 8), ("upload", 1)]
    assert os.listdir(drop) == [".hidden"]


def test_two_hundred_at_once_all_finish_a_few_at_a_time(trial):
    trial.in_home(
        "scripts/count.py", "import os\ndef run(task):\n    print(len(os.listdir(task.unit.path.parent)))"
    )
    trial.use_workflow(LIST_FILES.replace("for_each_file: echo_v0.0", "run: count"))
    trial.environment["AMCP_MAX_UNITS"] = "5"
    for number in range(200):
        trial.write(f"watchedDirectories/in/{number}/a", under=trial.home)
    done = trial.amcp("run", "--until-idle", "--json")
    units = [json.loads(line) for line in done.stdout.splitlines()]
    assert (done.returncode, sorted(int(unit["name"]) for unit in units)) == (0, list(range(200)))
    assert 2 <= max(int(Path(unit["path"], "out.txt").read_text()) for unit in units) <= 5


@pytest.mark.parametrize("mover", ["moveTransfer_v0.0", "mv"])
def test_a_unit_that_is_handed_to_another_watched_directory_stays_the_same(trial, mover):
    trial.in_home("amcp.toml", '[scripts]\nmv = "mv"')
    trial.use_workflow(f"""
        watched_directories: [{{path: in, chain: main}}, {{path: next/stage, chain: later, unit_type: DIP}}]
        chains:
          main:
            links:
              - {{id: note, set_variable: {{name: kept, value: still here}}}}
              - {{id: hand-on, run: {mover}, arguments: "%SIPDirectory% %watchDirectoryPath%next/stage/"}}
          later:
            links: [{{id: show, run: echo_v0.0, arguments: "%unitType% %kept%", stdout_file: out.txt}}]
    """)
    trial.write("watchedDirectories/in/box/a", under=trial.home)
    trial.resume()
    assert Path(trial.resume()["path"], "out.txt").read_text() == "DIP still here\n"


def test_a_drop_on_another_file_system_is_copied_in(trial):
    if not os.path.isdir("/dev/shm") or os.stat("/dev/shm").st_dev == trial.folder.stat().st_dev:
        pytest.skip("there is no second file system at /dev/shm")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as mount:
        (trial.home / STANDARD).parent.mkdir(parents=True)
        (trial.home / STANDARD).symlink_to(mount)
        for folder in (trial.source, Path(mount, "deposit")):
            trial.write("sub/a.txt", "a\n", under=folder)
        trial.environment["AMCP_CONFIG"] = "automated"
        trial.checked(trial.resume())
        assert os.listdir(mount) == []


def test_a_source_is_handed_to_the_server_and_a_second_server_is_refused(trial_on_both):
    trial = trial_on_both
    trial.write("a.txt", "a\n")
    with serve(trial) as server:
        eventually(lambda: "Watching" in trial.output)
        trial.stored()
        assert trial.unit["uuid"] in trial.output  # the server's log
        for flag in ("--no-web", "--until-idle"):
            second = trial.amcp("run", flag)
            assert (second.returncode, "already running" in second.stderr) == (2, True)

        trial.write("box/b.txt", "b\n", under=trial.home / STANDARD)
        eventually(lambda: with_status(trial, "waiting"))
        assert "idle" in trial.amcp("status").stdout
        trial.amcp("decide", "box", "Reject transfer")
        eventually(lambda: with_status(trial, "rejected"))
        server.terminate()
        assert server.wait(20) == 0


def test_two_runs_at_once_each_report_their_own(trial):
    trial.write("a.txt", "a\n")
    trial.write("other/b.txt", "b\n", under=trial.folder)
    with trial.started("run", "other") as other:
        trial.stored()
        assert other.wait(60) == 0
    assert [unit["status"] for unit in trial.units()] == ["stored", "stored"]


def test_a_unit_that_is_gone_never_adopts_another_of_its_name(trial):
    trial.in_home("amcp.toml", '[scripts]\nmv = "mv"')
    trial.use_workflow("""
        watched_directories: [{path: a, chain: leave}, {path: b, chain: ask}]
        chains:
          leave:
            links:
              - {id: away, run: mv, arguments: "%SIPDirectory% %sharedPath%elsewhere"}
              - {id: clear, run: removeProcessingDirectory_v0.0}
          ask:
            links: [{id: wait, choose_variables: [yes]}]
    """)
    trial.write("watchedDirectories/a/box/file", under=trial.home)
    only_copy = trial.write("watchedDirectories/b/box/file", under=trial.home)
    trial.write("watchedDirectories/b/upload/file.part", under=trial.home)
    done = trial.amcp("run", "--until-idle")
    assert only_copy.exists()
    assert "file.part in it is named like an unfinished upload" in done.stderr
