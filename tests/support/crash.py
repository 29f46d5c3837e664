"""`amcp`, killed at its Nth commit, move or change to a store. The product itself has no such hook.

python crash.py N LOG STORES ARGUMENT...

N = 0 kills nowhere. LOG gets a line for each point. STORES is the folder that the stores lie in.
"""

import asyncio
import fcntl
import os
import runpy
import signal
import sys
import threading
from contextlib import asynccontextmanager
from functools import wraps

_WORKER = "amcp.pool.worker"


class Points:
    """Counted in the log, which the orchestrator shares with its workers."""

    def __init__(self, fatal, log, stores, orchestrator):
        self.arguments = (fatal, log, stores, orchestrator)
        self._fatal, self.stores, self._orchestrator = int(fatal), stores, int(orchestrator)
        self._log, self._lock = os.open(log, os.O_RDWR | os.O_CREAT | os.O_APPEND), threading.Lock()

    def reach(self, name):
        with self._lock:
            fcntl.flock(self._log, fcntl.LOCK_EX)
            passed = os.pread(self._log, 1 << 24, 0).count(b"\n")
            if not 0 < self._fatal <= passed:
                os.write(self._log, f"{name}\n".encode(errors="replace"))
            if 0 < self._fatal <= passed + 1:
                os.kill(self._orchestrator, signal.SIGKILL)
                os.kill(os.getpid(), signal.SIGKILL)
            fcntl.flock(self._log, fcntl.LOCK_UN)


def _watch_stores(points, events):
    def changed_path(event, arguments):
        if event == "open" and (isinstance(arguments[0], int) or not arguments[2] & os.O_CREAT):
            return ""
        path = os.fsdecode(arguments[event == "os.rename"])
        if event == "os.remove" and arguments[1] >= 0:
            return os.path.join(os.readlink(f"/proc/self/fd/{arguments[1]}"), path)
        return path

    def audit(event, arguments):
        if event == "http.client.send" and isinstance(arguments[1], bytes):
            if arguments[1].startswith((b"PUT /", b"POST /", b"DELETE /")):
                points.reach(f"in a store, before {arguments[1].split(b' HTTP/')[0].decode()}")
        elif event in events and (path := changed_path(event, arguments)).startswith(points.stores):
            points.reach(f"in a store, before {event} {path!a}")

    sys.addaudithook(audit)


def _watch_orchestrator(points):
    from amcp.db.postgresql import PostgreSQL
    from amcp.db.sqlite import SQLite
    from amcp.engine import moves

    def around_commit(transaction):
        @asynccontextmanager
        async def interrupted(self, **options):
            async with transaction(self, **options) as opened:
                yield opened
                points.reach("before a commit")
            points.reach("after a commit")

        return interrupted

    def around_change(function):
        @wraps(function)
        def interrupted(path, *arguments, **options):
            if ".orchestrator" in str(path):  # the sign of life, which comes by the clock
                return function(path, *arguments, **options)
            where = "in a store, " * any(str(each).startswith(points.stores) for each in (path, *arguments))
            points.reach(f"{where}before {function.__name__} {str(path)!a}")
            function(path, *arguments, **options)
            points.reach(f"{where}after {function.__name__} {str(path)!a}")
            return None

        return interrupted

    def start_watched(*command, start=asyncio.create_subprocess_exec, **options):
        if _WORKER in command:
            at = command.index(_WORKER)
            command = (*command[: at - 1], __file__, _WORKER, *points.arguments, *command[at + 1 :])
        return start(*command, **options)

    asyncio.create_subprocess_exec = start_watched
    for database in (SQLite, PostgreSQL):
        database.transaction = around_commit(database.transaction)
    for module, name in ((os, "rename"), (os, "replace"), (moves, "remove_tree"), (moves, "_write_at")):
        setattr(module, name, around_change(getattr(module, name)))


if __name__ == "__main__":
    if sys.argv[1] == _WORKER:
        _watch_stores(Points(*sys.argv[2:6]), ("open", "os.remove", "os.rename"))
        del sys.argv[1:6]
        runpy.run_module(_WORKER, run_name="__main__", alter_sys=True)
    else:
        from amcp.cli.main import main

        points = Points(*sys.argv[1:4], str(os.getpid()))
        del sys.argv[1:4]
        _watch_stores(points, ("open", "os.remove"))
        _watch_orchestrator(points)
        main()
