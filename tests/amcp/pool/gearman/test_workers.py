"""An orchestrator and `amcp worker`, with a real gearmand between them."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import ROOT, eventually, free_port, needs_tool
from tests.support.gearman_server import running_gearmand
from tests.support.trial import AMCP
from tests.support.web_server import add_user, b64, serving

pytestmark = needs_tool("gearmand", "gearadmin")

SAMPLE = ROOT / "docs/sample-transfer"
HOLD = """
    import os, time

    def run(task):
        (task.site.home / "holding" / str(os.getpid())).touch()
        while not (task.site.home / "go").exists():
            time.sleep(0.02)
        task.event(task.file, "validation", detail="held", outcome="pass")
"""
ONLY_HOLD = "chains: {main: {links: [{id: hold, for_each_file: hold%s}]}}"


@pytest.fixture
def gearmand(tmp_path):
    with running_gearmand(tmp_path) as server:
        yield server


@pytest.fixture
def site(trial, gearmand):
    """A deposit, and a script `hold` whose tasks last until the home has a file named go."""
    trial.environment["AMCP_GEARMAN"] = gearmand.address
    trial.in_home("scripts/hold.py", HOLD)
    (trial.home / "holding").mkdir()
    trial.write("letter.txt", "Dear archive")
    return trial


def orchestrator(site):
    return site.started("run", site.source, "--workers", 0)


def worker(site, *flags, **options):
    return site.started("worker", "--workers", 1, *flags, **options)


def next_holder(site):
    """The process in which a task of `hold` has newly begun."""
    mark = eventually(lambda: next((site.home / "holding").iterdir(), None))
    mark.unlink()
    return int(mark.name)


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except OSError:
        return True


def test_one_right_aip_after_a_worker_gearmand_and_the_orchestrator_are_killed(site, gearmand):
    for number in range(20):
        site.write(f"box/item{number}.txt", f"item {number}")
    site.use_workflow("""
        extends: stock
        insert: {before: create_sip, links: [{id: hold, for_each_file: hold, filter: {use: original}}]}
    """)
    with orchestrator(site) as first_orchestrator:
        with worker(site):
            killed = next_holder(site)
        eventually(lambda: has_ended(killed))
        with worker(site):
            cut_off = next_holder(site)
            gearmand.kill()
            eventually(lambda: has_ended(cut_off))
            eventually(lambda: f"gearmand at {gearmand.address} was lost" in site.amcp("status").stdout)
            gearmand.start()
            orphaned = next_holder(site)
            first_orchestrator.kill()
            first_orchestrator.wait()
            with orchestrator(site) as second_orchestrator:
                eventually(lambda: has_ended(orphaned))
                (site.home / "go").touch()
                assert second_orchestrator.wait(120) == 0, site.output
    [unit] = site.units()
    site.checked(unit)
    [mets] = Path(unit["aip"]).glob("data/METS.*.xml")
    assert mets.read_text().count(">held<") == 21
    assert "Traceback" not in site.output


SENDS_TWICE = """
from amcp.cli.main import main
from amcp.pool.gearman.client import Client

def twice(*arguments, once=Client.submit, **keywords):
    return [once(*arguments, **keywords) for _ in range(2)][0]

Client.submit = twice
main()
"""


def test_every_batch_running_twice_at_once_does_no_harm(site):
    site.write("odd name&.bmp", (SAMPLE / "objects/beacon.bmp").read_bytes())
    flags = [
        "--workers",
        0,
        "--set",
        "normalize=preservation-and-access",
        "--set",
        "compression_algo=7z-lzma",
    ]
    with site.started("worker", "--workers", 2):
        assert site.run(*flags, command=[sys.executable, "-c", SENDS_TWICE]) == 0, site.unit
    site.checked(site.unit)
    assert len(list(Path(site.unit["dip"]).glob("objects/*"))) == 2


def test_a_job_waits_by_name_for_a_worker_that_has_its_script(site, gearmand):
    site.use_workflow(ONLY_HOLD % "")
    with orchestrator(site) as run, worker(site, "--script", "echo_v0.0") as other:
        eventually(lambda: f"Waiting for a worker at {gearmand.address} that has hold" in site.output)
        eventually(lambda: "1 task of hold, waiting for a worker" in site.amcp("status").stdout)
        eventually(lambda: f":{other.pid}/1 : amcp." in gearmand.admin("--workers"))
        assert ".hold\t1\t0\t0" in gearmand.admin("--status")
        with worker(site, "--script", "hold") as able:
            holder = next_holder(site)
            busy = [f"{os.uname().nodename}:{able.pid}/1", "hold", "1"]
            eventually(lambda: busy in [line.split()[:3] for line in site.amcp("status").stdout.splitlines()])
            (site.home / "go").touch()
            assert run.wait(60) == 0
            able.terminate()
            assert able.wait(60) == 0
    with closing(sqlite3.connect(next(site.home.glob("*.sqlite*3")))) as database:
        recorded = {name for (name,) in database.execute("SELECT worker FROM tasks")}
    assert f"{os.uname().nodename}:{holder}" in recorded


def test_the_dashboard_says_which_script_no_worker_has(site):
    with serving(site, add_user(site), "--workers", "0") as server:
        said = {"name": "letters", "path": b64(server.source("letters").name)}
        deposit = server.api.post("/api/v2beta/package", json=said).json()["id"]
        session, notice = server.signed_in(), "worker</a> has moveTransfer_v0.0."
        eventually(lambda: notice in session.get("/").text)
        assert notice in session.get(f"/deposits/{deposit}").text


def test_cancel_stops_a_remote_task(site):
    site.use_workflow(ONLY_HOLD % "")
    with orchestrator(site) as run, worker(site) as remote:
        holder = next_holder(site)
        assert site.amcp("cancel", "deposit").returncode == 0
        run.wait(60)
        eventually(lambda: has_ended(holder))
        assert remote.poll() is None
    assert site.units()[0]["status"] == "cancelled"


def test_a_time_limit_stops_a_remote_task(site):
    site.use_workflow(ONLY_HOLD % ", time_limit: 0.3")
    with worker(site):
        site.refused("letter.txt", "time limit", flags=["--workers", 0])


def test_the_orchestrators_own_pool_takes_part(site, gearmand):
    site.use_workflow(ONLY_HOLD % "")
    with site.started("run", site.source, "--workers", 1) as run:
        next_holder(site)
        assert ".hold\t1\t1\t1" in gearmand.admin("--status")
        (site.home / "go").touch()
        assert run.wait(60) == 0


def test_a_worker_with_the_home_mounted_elsewhere_and_no_database(site):
    if subprocess.run(["unshare", "-Urm", "true"], capture_output=True).returncode:
        pytest.skip("this machine allows no mount namespace")
    site.write("scan.txt", "text")
    site.use_workflow("""
        extends: stock
        insert:
          before: create_sip
          links: [{id: where, run: echo_v0.0, arguments: "%sharedPath%", stdout_file: "%sharedPath%where"}]
    """)
    elsewhere = site.folder / "elsewhere"
    elsewhere.mkdir()
    # The orchestrator's path leads to an empty directory there.
    mounts = 'mount --bind "$0" "$1" && mount -t tmpfs none "$0" && shift && exec "$@"'
    no_database = ["env", "AMCP_DATABASE=postgresql:///none?host=/nowhere"]
    command = ["unshare", "-Urm", "sh", "-c", mounts, site.home, elsewhere, *no_database, *AMCP]
    with worker(site, "--home", elsewhere, command=command):
        site.stored("--workers", 0, "--set", "compression_algo=tar-gzip")
    assert (site.home / "where").read_text() == f"{elsewhere}/\n"


def test_a_step_that_names_a_path_outside_the_home_stays_with_the_orchestrator(site):
    link = {"id": "export", "for_each_file": "copy_v0.0", "arguments": ["%inputFile%", f"{site.folder}/out"]}
    site.use_workflow(json.dumps({"chains": {"main": {"links": [link]}}}))
    assert site.run("--workers", 0) == 0
    assert (site.folder / "out").read_text() == "Dear archive"


def test_a_worker_offers_only_what_it_can_run(site, gearmand):
    site.in_home("amcp.toml", '[scripts]\nabsent = "no-such-program --fast"')
    site.environment["PATH"] = str(site.folder)
    with worker(site) as process:
        offered = eventually(lambda: ".hold" in (status := gearmand.admin("--status")) and status)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    assert ".identifyFileFormat_v0.0\t" in offered
    assert [name for name in ("transcribeFile", "storeAIP", "absent") if name in offered] == []
    assert "absent is not offered, because the program no-such-program is not on this" in site.output


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "give --gearman"),
        (["--gearman", "nowhere"], "HOST:PORT"),
        (["--gearman", f"127.0.0.1:{free_port()}", "--script", "echo_v0.1"], 'did you mean "echo_v0.0"'),
        (["--gearman", f"127.0.0.1:{free_port()}", "--script", "storeAIP_v0.0"], "only the orchestrator"),
    ],
)
def test_bad_usage(trial, flags, words):
    done = trial.amcp("worker", *flags)
    assert done.returncode == 2
    assert words in done.stderr
