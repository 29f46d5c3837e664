"""Stopping cleanly on Ctrl-C and SIGTERM."""

import asyncio
import signal
from collections.abc import Coroutine
from typing import Any


def run_until_signalled(work: Coroutine[Any, Any, int]) -> int:
    """The coroutine's result; or, if a signal cancelled it, 128 plus the signal's number."""
    received: list[int] = []

    async def guarded() -> int:
        task = asyncio.create_task(work)

        def stop(number: int) -> None:
            if received:  # the second time, at once; the next run resumes as after any crash
                signal.signal(number, signal.SIG_DFL)
                signal.raise_signal(number)
            received.append(number)
            task.cancel()

        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                asyncio.get_running_loop().add_signal_handler(number, stop, number)
        try:
            return await task
        except asyncio.CancelledError:
            return 128 + received[0]

    return asyncio.run(guarded())
