"""Working on many files at once in threads, in bounded memory."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from amcp.script.settings import MIB

Item = TypeVar("Item")
Result = TypeVar("Result")

_BATCH_ITEMS = 32
_BATCH_BYTES = 4 * MIB


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int, size_of: Callable[[Item], int]
) -> Iterator[Result]:
    """Yield the result for each item, in any order. When this ends or raises, no thread is still at work.

    The threads are daemons, unlike those of concurrent.futures, so a stopping amcp does not wait for them.
    """
    import queue
    import threading

    finished: queue.SimpleQueue[list[Result] | BaseException] = queue.SimpleQueue()
    running = 0

    def run(batch: list[Item]) -> None:
        try:
            finished.put([work(item) for item in batch])
        except BaseException as error:
            finished.put(error)

    def next_finished() -> list[Result]:
        nonlocal running
        results = finished.get()
        running -= 1
        if isinstance(results, BaseException):
            raise results
        return results

    try:
        for batch in _batches(items, size_of):
            results = next_finished() if running >= threads else []
            threading.Thread(target=run, args=(batch,), daemon=True).start()
            running += 1
            yield from results
        while running:
            yield from next_finished()
    except (Exception, GeneratorExit):
        for _ in range(running):
            finished.get()
        raise


def _batches(items: Iterable[Item], size_of: Callable[[Item], int]) -> Iterator[list[Item]]:
    """Small files go together, because a thread for each would cost more than its work."""
    batch: list[Item] = []
    size = 0
    for item in items:
        batch.append(item)
        size += size_of(item)
        if len(batch) >= _BATCH_ITEMS or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
