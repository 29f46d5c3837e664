"""A worker process: reads a batch from its standard input, runs it, and writes the result back."""

import gc
import mmap
import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from amcp.pool.batch import run_batch
from amcp.pool.messages import LENGTH, PROGRESS, BatchRequest
from amcp.pool.processes import start_guard
from amcp.script import Script
from amcp.script.wire import decode, encode


def main(lifeline: int, shared_memory: int, preparations: list[str]) -> None:
    start_guard(lifeline)  # before any library starts threads
    progress = mmap.mmap(shared_memory, PROGRESS.size)
    os.close(shared_memory)
    requests, results = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a C library prints goes to the workers' log, and not into the results.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    gc.set_threshold(50_000)
    for target in preparations:
        with suppress(Exception):  # the script's own task will say what is wrong
            module, _, function = target.partition(":")
            getattr(import_module(module), function)()

    name = f"{os.uname().nodename}:{os.getpid()}"
    while header := requests.read(LENGTH.size):
        home, script, request = decode(requests.read(*LENGTH.unpack(header)))
        result = run_batch(Script(*script), BatchRequest(*request), Path(home), name, progress)
        message = encode(result, len(result.tasks))
        results.write(LENGTH.pack(len(message)) + message)
        results.flush()


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
