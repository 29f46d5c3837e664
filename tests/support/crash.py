"""`amcp`, killed before or after its Nth commit or move. The product itself has no such hook.

python crash.py N LOG ARGUMENT...    (N = 0 kills nowhere; LOG gets a line for each point)
"""

import itertools
import os
import signal
import sys
from contextlib import asynccontextmanager
from functools import wraps

from amcp.cli.main import main
from amcp.db.postgresql import PostgreSQL
from amcp.db.sqlite import SQLite
from amcp.engine import moves


def install(fatal, log):
    numbers = itertools.count(1)

    def point(name):
        os.write(log, f"{name}\n".encode(errors="replace"))
        if next(numbers) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    def around_commit(transaction):
        @asynccontextmanager
        async def interrupted(self, **options):
            async with transaction(self, **options) as opened:
                yield opened
                point("before a commit")
            point("after a commit")

        return interrupted

    def around_change(function):
        @wraps(function)
        def interrupted(path, *arguments, **options):
            if ".orchestrator" in str(path):  # the sign of life, which comes by the clock
                return function(path, *arguments, **options)
            point(f"before {function.__name__} {str(path)!a}")
            function(path, *arguments, **options)
            point(f"after {function.__name__} {str(path)!a}")
            return None

        return interrupted

    for database in (SQLite, PostgreSQL):
        database.transaction = around_commit(database.transaction)
    for module, name in ((os, "rename"), (os, "replace"), (moves, "remove_tree"), (moves, "_write_at")):
        setattr(module, name, around_change(getattr(module, name)))


if __name__ == "__main__":
    install(int(sys.argv.pop(1)), os.open(sys.argv.pop(1), os.O_WRONLY | os.O_CREAT | os.O_TRUNC))
    main()
