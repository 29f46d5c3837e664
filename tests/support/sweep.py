"""Kill a command at a commit, a move or a change to a store, take it up, and compare with an undisturbed run.

Run as a module, it tries every point of every scenario: python -m tests.support.sweep [WORD...] [--sample N]
"""

import argparse
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, nullcontext
from functools import cache, partial
from pathlib import Path

from tests.support import s3_servers
from tests.support.postgresql import PostgreSQL
from tests.support.scenarios import IN_STORES, SEED, Deposit
from tests.support.stores import Stores
from tests.support.trial import Trial

_CRASH = [sys.executable, "-P", str(Path(__file__).with_name("crash.py"))]
_NEAR = 4  # points: two commits


class Sweep:
    """A scenario that is set up once, and put back as it was for each point."""

    def __init__(self, folder, scenario, fixture=None, new_database=lambda: ""):
        self.trial = Trial(Path(tempfile.mkdtemp(dir=folder)))
        self._new_database = new_database
        self._stores = Stores(self.trial, fixture, self.trial.folder / "stores")
        self.places = [self.trial.home, self._stores.folder]
        for place in self.places:
            place.mkdir()
        self.scenario = scenario(self.trial, self._stores)
        self._saved = Path(tempfile.mkdtemp(dir=folder))
        subprocess.run(["cp", "-a", *self.places, self._saved], check=True)
        self._buckets = {store: store.snapshot() for store in self._stores.named.values() if store.server}
        self._all_points = self._run_until(0)
        self.expected = self.scenario.outcome()

    @property
    def points(self):
        """Their names by their numbers. `Deposit` tries a workflow's commits; the others keep near stores."""
        in_stores = [
            number for number, name in enumerate(self._all_points, 1) if name.startswith("in a store")
        ]
        return {
            number: name
            for number, name in enumerate(self._all_points, 1)
            if not self.scenario.only_near_stores or any(abs(number - each) <= _NEAR for each in in_stores)
        }

    def put_back(self):
        self.trial.environment["AMCP_DATABASE"] = self._new_database()
        for place in self.places:
            for path in place.iterdir():
                shutil.rmtree(path) if path.is_dir() else path.unlink()
            subprocess.run(["cp", "-a", f"{self._saved / place.name}/.", place], check=True)
        for store, contents in self._buckets.items():
            for key in set(store.listing()) - set(contents):
                store.remove(key)
            for key, content in contents.items():
                store.write(key, content)

    def _run_until(self, point):
        self.put_back()
        (log := self.trial.folder / "points.txt").write_text("")
        done = self.trial.amcp(point, log, self._stores.folder, *self.scenario.command, command=_CRASH)
        # With several workers, a run may have a few commits fewer than the one that was counted.
        assert done.returncode in ((-signal.SIGKILL, 0) if point else (0,)), done.stderr
        self.was_killed = done.returncode != 0
        return log.read_text().splitlines()

    def after_the_kill(self, point):
        """Nothing more happens to a machine whose power stays on."""

    def try_point(self, point):
        passed = self._run_until(point)
        self.after_the_kill(point)
        try:
            self.scenario.check_claims()
            self.scenario.take_up(was_at_its_end=not self.was_killed or point == len(self._all_points))
            return self.judge()
        except AssertionError as error:
            raise AssertionError(f"point {point}, {passed[-1]}: {error}") from error

    def judge(self):
        outcome = self.scenario.outcome()
        differences = {
            key: (outcome[key], value) for key, value in self.expected.items() if outcome[key] != value
        }
        assert not differences, differences
        return "the same" if self.was_killed else "not reached"


def in_stores(*kinds):
    """The scenarios that have stores of their own, by name."""
    return {f"{each.__name__}, {kind}": partial(each, kind=kind) for each in IN_STORES for kind in kinds}


def try_all(sweeps):
    """Try the sweeps that the command line names, print a line for each, and exit."""
    parser = argparse.ArgumentParser()
    parser.add_argument("words", nargs="*", help="only the scenarios with all these words in their names")
    parser.add_argument("--sample", type=int, help="so many points of each, and not all")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    asked = parser.parse_args()

    def faults_of(name):
        results = []
        with sweeps[name]() as sweep:
            points = list(sweep.points)
            for point in sorted(
                random.Random(SEED).sample(points, min(asked.sample or len(points), len(points)))
            ):
                try:
                    results.append(sweep.try_point(point))
                except Exception:
                    print(f"{name}: {traceback.format_exc()}", flush=True)
                    results.append("FAULTS")
        counts = ", ".join(f"{results.count(result)} {result}" for result in sorted(set(results)))
        print(f"{name}: {len(results)} of {len(points)} points: {counts}", flush=True)
        return results.count("FAULTS")

    with ThreadPoolExecutor(asked.jobs) as threads:
        faults = sum(
            threads.map(faults_of, [name for name in sweeps if all(word in name for word in asked.words)])
        )
    sys.exit(bool(faults))


def main():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "s3").mkdir()
        s3 = stack.enter_context(s3_servers.seaweedfs(folder / "s3"))

        @cache
        def postgresql():
            return stack.enter_context(closing(PostgreSQL()))

        def sweep_of(scenario, **options):
            return lambda: nullcontext(Sweep(folder, scenario, lambda _: s3, **options))

        try_all(
            {
                "Deposit, SQLite": sweep_of(Deposit),
                "Deposit, PostgreSQL": sweep_of(Deposit, new_database=lambda: postgresql().new_database()),
            }
            | {name: sweep_of(each) for name, each in in_stores("folder", "ocfl", "s3", "s3 ocfl").items()}
        )


if __name__ == "__main__":
    main()
