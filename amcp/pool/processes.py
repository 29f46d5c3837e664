"""Ending a worker together with everything that it started, and counting the cores that may be used."""

import math
import os
import signal
from contextlib import suppress
from glob import glob
from pathlib import Path


def _descendants(pid: int) -> list[int]:
    found: list[int] = []
    pending = [pid]
    while pending:
        for listing in glob(f"/proc/{pending.pop()}/task/*/children"):
            with suppress(OSError):
                children = [int(child) for child in Path(listing).read_text().split()]
                found += children
                pending += children
    return found


def kill_tree(leader: int, *, alive: bool = True) -> None:
    """A process group, and those descendants of its leader that have left it."""
    for pid in _descendants(leader) if alive else ():
        if pid != os.getpid():
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
    with suppress(OSError):
        os.killpg(leader, signal.SIGKILL)


def start_guard(lifeline: int) -> None:
    """Fork a process that kills this one's tree once the pipe's other end closes.

    The pipe closes however its owner ends, SIGKILL included. It is a process and not a thread because a
    decoder that hangs may hold the interpreter's lock.
    """
    worker = os.getpid()
    if os.fork() == 0:
        try:
            os.closerange(0, lifeline)
            os.closerange(lifeline + 1, 1024)
            os.read(lifeline, 1)
            kill_tree(worker, alive=os.getppid() == worker)
        finally:
            os._exit(0)
    os.close(lifeline)


def usable_cores(cgroups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> int:
    """The cores that this process may run on, or fewer if its control group has a CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    own = Path()
    with suppress(OSError):
        own = Path(membership.read_text().rpartition("0::/")[2].strip())
    quotas = [[cgroups / group / "cpu.max"] for group in (own, *own.parents)]
    quotas.append([cgroups / "cpu" / "cpu.cfs_quota_us", cgroups / "cpu" / "cpu.cfs_period_us"])
    for files in quotas:
        with suppress(OSError, ValueError):  # absent, or "max"
            quota, period = (int(word) for file in files for word in file.read_text().split())
            if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores
