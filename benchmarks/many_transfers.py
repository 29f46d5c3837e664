"""100 transfers of 10 files dropped on a running server at once, while someone reloads the dashboard."""

import json
import os
import re
import sqlite3
import statistics
import subprocess
import time
from contextlib import closing
from pathlib import Path

import httpx

from benchmarks.contenders import AMCP, check_aip
from benchmarks.workloads import text_files
from tests.support import eventually, free_port, listening

TRANSFERS = 100
_PASSWORD = "only for this benchmark"


def measure_drop(scratch: Path) -> None:
    home, port = scratch / "server", free_port()
    for place in ("dropped", "kept"):
        for number in range(TRANSFERS):
            text_files(scratch / place / str(number), 10, seed=number)
    environment = os.environ | {"AMCP_HOME": str(home)}
    subprocess.run([AMCP, "user", "add", "timer"], env=environment, check=True, capture_output=True)
    password = [AMCP, "user", "password", "timer"]
    subprocess.run(password, env=environment, input=_PASSWORD.encode(), check=True, capture_output=True)
    command = [
        AMCP,
        "run",
        "--config",
        "automated",
        "--set",
        "virus_scanning=no",
        "--listen",
        f"127.0.0.1:{port}",
    ]
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as server:
        try:
            eventually(lambda: listening(port))
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as browser:
                seconds, answers = _drop_and_watch(scratch, home, browser)
        finally:
            server.terminate()
    listing = subprocess.run([AMCP, "status", "--json"], env=environment, check=True, capture_output=True)
    for unit in map(json.loads, listing.stdout.splitlines()):
        check_aip(Path(unit["aip"]), scratch / "kept" / unit["name"])
    print(f"  {seconds:.1f} s from the drop, with the wait to settle: {TRANSFERS / seconds:.1f} a second")
    print(
        f"  dashboard, {len(answers)} loads: median {statistics.median(answers) * 1000:.0f} ms, "
        f"slowest {max(answers) * 1000:.0f} ms"
    )


def _drop_and_watch(scratch: Path, home: Path, browser: httpx.Client) -> tuple[float, list[float]]:
    form = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', browser.get("/login").text))
    browser.post("/login", data=form | {"username": "timer", "password": _PASSWORD})
    browser.get("/").raise_for_status()  # also for a redirect back to the login
    os.sync()
    began = time.perf_counter()
    for folder in (scratch / "dropped").iterdir():
        folder.rename(home / "watchedDirectories/activeTransfers/standardTransfer" / folder.name)
    answers = []
    with closing(sqlite3.connect(home / "amcp.sqlite3")) as database:
        while database.execute("SELECT count(finished_at) FROM units").fetchone()[0] < TRANSFERS:
            if time.perf_counter() - began > 600:
                raise TimeoutError("the transfers did not finish")
            asked = time.perf_counter()
            browser.get("/").raise_for_status()
            answers.append(time.perf_counter() - asked)
            time.sleep(0.25)
    return time.perf_counter() - began, answers
