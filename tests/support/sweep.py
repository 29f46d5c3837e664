"""Kill a run at a commit or a move, run the same command again, and compare with an undisturbed run.

Run as a module, it tries every point on SQLite and on PostgreSQL.
"""

import io
import os
import random
import re
import shutil
import signal
import sys
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PIL import Image

from tests.support.postgresql import PostgreSQL
from tests.support.trial import Trial

SEED = 1921
FLAGS = ("--set", "compression_algo=tar-gzip", "--set", "normalize=preservation-and-access")

_CRASH = [sys.executable, "-P", str(Path(__file__).with_name("crash.py"))]
# A UUID, as it is, as a store's folders, or cut short in an unpacked package's name.
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|(/[0-9a-f]{4}){8}|(?<=\.zip-)[0-9a-f]{8}")
_ALWAYS_THERE = re.compile(r"logs/|amcp\.sqlite3|pipeline\.uuid")


def _fill(trial):
    """A transfer that is renamed, extracted, normalized, compressed and stored, with a DIP."""
    chance = random.Random(SEED)
    Image.frombytes("RGB", (8, 8), chance.randbytes(192)).save(trial.source / "pläte.bmp")
    trial.write("Box 1/a b.txt", "first\n")
    trial.write("Box 1/a_b.txt", "second\n")
    trial.write("Thumbs.db", "cache")
    trial.write("metadata/metadata.csv", "filename,dc.title\nobjects/Box 1/a b.txt,First\n")
    package = io.BytesIO()
    with zipfile.ZipFile(package, "w") as archive:
        archive.writestr(zipfile.ZipInfo("in side.txt"), "packed\n")
    trial.write("box.zip", package.getvalue())


def _masked(text):
    return _UUID.sub("*", str(text))


def _outcome(trial):
    """All that must be the same as after an undisturbed run."""
    [unit] = trial.units()
    assert unit["status"] == "stored", unit
    aip = trial.checked(unit)
    paths = (path.relative_to(trial.home) for path in trial.home.rglob("*"))
    working = [
        path for name in ("tmp", "currentlyProcessing", "failed") for path in (trial.home / name).iterdir()
    ]
    logs = [path for path in (aip.root / "data/logs").rglob("*") if path.is_file()]
    return {
        "files": sorted(
            (
                item.use,
                _masked(item.path.relative_to(aip.root)),
                item.digest if item.use in ("original", "preservation") else "",
                item.description,
                sorted(event[:2] for event in item.events),
            )
            for item in aip.files
        ),
        "logs": sorted(
            (_masked(path.relative_to(aip.root)), path.read_bytes().count(b"\n")) for path in logs
        ),
        "jobs": [(job["link"], job["status"], job["tasks"]) for job in trial.jobs(unit)],
        "warnings": sorted(_masked(text.replace(str(trial.folder), "")) for text in unit["warnings"]),
        "home": sorted(
            _masked(path)
            for path in paths
            if (trial.home / path).is_file() and not _ALWAYS_THERE.match(str(path))
        ),
        "leftovers": working,
    }


class Sweep:
    def __init__(self, folder, new_database):
        self._folder, self._new_database = folder, new_database
        trial, self.points = self._run_until(0)
        self._expected = _outcome(trial)
        uses = {file[0] for file in self._expected["files"]}
        assert "preservation" in uses and self._expected["leftovers"] == []

    def _run_until(self, point):
        trial = Trial(Path(tempfile.mkdtemp(dir=self._folder)), self._new_database())
        _fill(trial)
        log = trial.folder / "points.txt"
        done = trial.amcp(point, log, "run", trial.source, *FLAGS, command=_CRASH)
        assert done.returncode == (-signal.SIGKILL if point else 0), done.stderr
        return trial, log.read_text().splitlines()

    def try_point(self, point):
        trial, passed = self._run_until(point)
        if passed[-1] == "after a commit" and point == len(self.points):
            assert trial.amcp("run", "--until-idle").returncode == 0  # it was reported; again means anew
        else:
            assert trial.run(*FLAGS) == 0, (passed[-1], trial.unit)
        outcome = _outcome(trial)
        differences = {
            key: (outcome[key], expected)
            for key, expected in self._expected.items()
            if outcome[key] != expected
        }
        assert not differences, (passed[-1], differences)
        shutil.rmtree(trial.folder)


def _sweep_all(name, folder, new_database):
    sweep = Sweep(folder, new_database)

    def fault_at(point):
        try:
            sweep.try_point(point)
        except Exception as error:
            print(f"{name}, point {point}: {error!r}", flush=True)
            return True
        return False

    with ThreadPoolExecutor(os.cpu_count()) as threads:
        faults = sum(threads.map(fault_at, range(1, len(sweep.points) + 1)))
    commits = sum(point.endswith(" a commit") for point in sweep.points)
    print(f"{name}: {len(sweep.points)} kills ({commits} at commits), {faults} faults", flush=True)
    return faults


def main():
    server = PostgreSQL()
    try:
        with tempfile.TemporaryDirectory() as folder:
            faults = _sweep_all("SQLite", folder, lambda: "")
            faults += _sweep_all("PostgreSQL", folder, server.new_database)
    finally:
        server.close()
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
