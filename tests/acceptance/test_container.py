"""What a container asks of amcp, tried in Linux namespaces."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from amcp.pool.processes import usable_cores
from tests.support import eventually
from tests.support.trial import AMCP

AS_PROCESS_ONE = ["unshare", "--user", "--map-root-user", "--pid", "--kill-child", "--mount-proc"]


@pytest.fixture
def namespaces():
    try:
        subprocess.run([*AS_PROCESS_ONE, "true"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this machine allows no user and process namespaces")


def children(pid):
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def test_as_process_one_it_reaps_orphans_logs_json_and_stops_on_sigterm(trial, namespaces):
    trial.environment["AMCP_LOG_FORMAT"] = "json"
    trial.in_home(
        "scripts/leave-orphan",
        """
        #!/bin/sh
        (while [ ! -e "$1" ]; do sleep 0.05; done) >/dev/null 2>&1 &
        """,
        executable=True,
    )
    trial.use_workflow("""
        watched_directories: [{path: in, chain: main}]
        chains: {main: {links: [{id: orphan, run: leave-orphan, arguments: "%sharedPath%go"}]}}
    """)
    trial.in_home("watchedDirectories/in/box/a.txt", "a")
    with trial.started("run", "--no-web", command=[*AS_PROCESS_ONE, *AMCP]) as container:
        eventually(lambda: "is completed" in trial.output)
        [first] = children(container.pid)
        assert len(children(first)) == 2, "amcp, and the orphan"
        (trial.home / "go").touch()
        eventually(lambda: len(children(first)) == 1)
        os.kill(first, signal.SIGTERM)
        assert container.wait(60) == 0
    assert json.loads(trial.output.splitlines()[-1])["message"].startswith("Stopped.")


def test_as_process_one_it_keeps_the_exit_code(trial, namespaces):
    assert trial.amcp("run", "absent", command=[*AS_PROCESS_ONE, *AMCP]).returncode == 2


def test_a_read_only_root_and_a_user_without_a_name(trial, namespaces):
    trial.write("letter.txt", "Dear archive")
    trial.home.mkdir()
    trial.environment["HOME"] = "/nowhere"
    confine = """
        mount --bind "$0" "$0"
        findmnt -rno TARGET | while read -r place; do
            case "$place" in "$0" | /proc*) ;; *) mount -o remount,bind,ro "$place" 2>/dev/null ;; esac
        done
        touch "$0/../probe" 2>/dev/null && exit 99
        exec unshare --user --map-user=54321 --map-group=0 "$@"
    """
    command = [*AS_PROCESS_ONE, "sh", "-c", confine, trial.home, *AMCP]
    assert trial.run("--set", "compression_algo=7z-lzma", command=command) == 0, trial.unit
    trial.checked(trial.unit)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "10000 100000"}, 1),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "6400000 100000"}, 8),
        ({"pod/cpu.max": "300000 100000", "pod/amcp/cpu.max": "max 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_the_pool_respects_a_cpu_quota(trial, monkeypatch, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    for name, text in files.items():
        trial.write(name, text + "\n")
    assert usable_cores(trial.source, trial.write("membership", "0::/pod/amcp\n")) == cores
