"""A worker process: reads a batch from its standard input, runs it, and writes the result back."""

import gc
import json
import os
import sys
from pathlib import Path

from amcp.pool.messages import LENGTH, BatchRequest, encode
from amcp.pool.processes import start_guard


def main(lifeline: int, progress: int) -> None:
    start_guard(lifeline)  # before any library starts threads
    os.set_inheritable(progress, False)
    requests, results = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a C library prints goes to the workers' log, and not into the results.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    gc.set_threshold(50_000)

    from amcp.pool.batch import run_batch
    from amcp.script import Script

    name = f"{os.uname().nodename}:{os.getpid()}"
    while header := requests.read(LENGTH.size):
        home, script, request = json.loads(requests.read(*LENGTH.unpack(header)))
        result = encode(run_batch(Script(*script), BatchRequest(*request), Path(home), name, progress))
        results.write(LENGTH.pack(len(result)) + result)
        results.flush()


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
