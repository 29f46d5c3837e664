"""What Gearman costs beside the local pool, and how many tasks a second one orchestrator can record.

Needs Linux and gearmand, which it starts on loopback. docs/gearman.md says what follows from the figures.
"""

import argparse
import json
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from amcp.pool.processes import usable_cores

AMCP = [sys.executable, "-P", "-m", "amcp"]
RECORDING_LINKS = 10
# As little work as a task can do and still leave a row and an event to record.
NOTE_SCRIPT = 'def run(task):\n    task.event(task.file, "validation", outcome="pass")\n'


class Run(NamedTuple):
    seconds: float
    orchestrator_seconds: float
    """CPU time of the orchestrator's process, without its workers."""
    jobs: list[dict[str, Any]]

    @property
    def tasks(self) -> int:
        return sum(job["tasks"] for job in self.jobs)


@contextmanager
def running(*command: object) -> Iterator[None]:
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def await_workers(port: int, count: int) -> None:
    for _ in range(600):
        time.sleep(0.1)
        with socket.socket() as admin:
            if admin.connect_ex(("127.0.0.1", port)) == 0:
                admin.sendall(b"workers\n")
                lines = iter(admin.makefile("rb").readline, b".\n")
                if sum(b" : amcp." in line for line in lines) >= count:
                    return
    sys.exit("gearmand or the worker did not start.")


def process(source: Path, home: Path, *flags: object) -> Run:
    command = [*AMCP, "run", str(source), "--home", str(home), "--json", *map(str, flags)]
    os.sync()
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
        assert run.stdout
        report = run.stdout.read()
        os.waitid(os.P_PID, run.pid, os.WEXITED | os.WNOWAIT)  # its times can be read until it is reaped
        seconds = time.perf_counter() - began
        ticks = Path(f"/proc/{run.pid}/stat").read_text().rpartition(") ")[2].split()[11:13]
    if run.returncode:
        sys.exit(f"amcp run ended with {run.returncode}: {report.decode()}")
    status = subprocess.check_output([*AMCP, "status", source.name, "--home", str(home), "--json"])
    return Run(seconds, sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), json.loads(status)["jobs"])


def through_gearman(source: Path, home: Path, workers: int, *flags: object) -> Run:
    """The worker is connected before the clock starts, as it is at a site."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"127.0.0.1:{port}"
    with (
        running("gearmand", "-L", "127.0.0.1", "-p", port, "-l", "none", "-P", f"{home}.pid"),
        running(*AMCP, "worker", "--gearman", address, "--workers", workers, "--home", home),
    ):
        await_workers(port, workers)
        return process(source, home, "--gearman", address, "--workers", 0, *flags)


def recording_rate(source: Path, home: Path, workers: int) -> float:
    (home / "scripts").mkdir(parents=True)
    (home / "scripts/note.py").write_text(NOTE_SCRIPT)
    links = [
        {"id": f"note-{number}", "for_each_file": "note", "filter": {"scan": False}}
        for number in range(RECORDING_LINKS)
    ]
    (home / "notes.yaml").write_text(json.dumps({"chains": {"notes": {"links": links}}}))
    run = through_gearman(source, home, workers, "--workflow", home / "notes.yaml")
    notes = [job for job in run.jobs if job["link"].startswith("note-")]
    span = datetime.fromisoformat(notes[-1]["ended"]) - datetime.fromisoformat(notes[0]["started"])
    return sum(job["tasks"] for job in notes) / span.total_seconds()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--workers", type=int, default=usable_cores())
    options = parser.parse_args()
    local, remote, rates = [], [], []
    with tempfile.TemporaryDirectory(prefix="amcp-benchmark-") as scratch:
        folder, source = Path(scratch), Path(scratch, "deposit")
        for number in range(options.files):
            path = source / f"box{number // 100}/item{number}.txt"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"item {number}\n" * 50)
        for turn in range(options.repeats):
            local.append(process(source, folder / f"local-{turn}", "--workers", options.workers))
            remote.append(through_gearman(source, folder / f"gearman-{turn}", options.workers))
            rates.append(recording_rate(source, folder / f"recording-{turn}", options.workers))
    alone, shared = (statistics.median(run.seconds for run in runs) for runs in (local, remote))
    per_cpu_second = statistics.median(run.tasks / run.orchestrator_seconds for run in remote)
    print(f"{options.files:,} files, {options.workers} workers, median of {options.repeats}")
    print(f"Local pool:       {alone:.2f} s")
    print(f"Through gearmand: {shared:.2f} s ({shared / alone:.2f} times)")
    print(f"Recorded, with a script that only adds an event: {statistics.median(rates):,.0f} tasks a second")
    print(
        f"Stock workflow: {remote[0].tasks:,} tasks, {per_cpu_second:,.0f} per CPU second of the orchestrator"
    )


if __name__ == "__main__":
    main()
