"""Wall time, CPU time and peak memory of a command with all the processes that it waits for."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_megabytes: float
    """Of the largest single process."""

    def __str__(self) -> str:
        return f"{self.seconds:8.2f} s wall {self.cpu_seconds:8.2f} s CPU {self.peak_megabytes:6.0f} MB"


def measure(command: Sequence[str | Path], log: Path, environment: Mapping[str, str] | None = None) -> Cost:
    """Through a small process of its own, because a child's peak starts at its parent's size."""
    os.sync()  # so that the command's flush pays only for what it wrote itself
    with log.open("wb") as output:
        done = subprocess.run(
            [sys.executable, "-S", __file__, *command],
            env=os.environ | dict(environment or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=output,
        )
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{log.read_text(errors='replace')[-2000:]}")
    return Cost(*json.loads(done.stdout))


if __name__ == "__main__":
    began = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=sys.stderr).pid, 0)
    print(
        [time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6],
        flush=True,
    )
    os._exit(bool(status))
