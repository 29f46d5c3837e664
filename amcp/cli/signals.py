"""Stopping on Ctrl-C and SIGTERM."""

import asyncio
import os
import signal
import threading
from collections.abc import Callable, Coroutine
from typing import Any

_PATIENCE_SECONDS = 4


def run_until_signalled(work: Coroutine[Any, Any, int], on_stop: Callable[[int], int] = lambda _: 0) -> int:
    """The coroutine's result; or, if a signal stopped it, what `on_stop` makes of the signal's number.

    If a long copy will not stop, or a second signal comes, the process just ends: resuming copes with that.
    """
    received: list[int] = []

    def end_now() -> None:
        os._exit(on_stop(received[0]))

    deadline = threading.Timer(_PATIENCE_SECONDS, end_now)
    deadline.daemon = True

    async def guarded() -> int | None:
        task = asyncio.create_task(work)

        def stop(number: int) -> None:
            received.append(number)
            if len(received) > 1:
                end_now()
            task.cancel()
            deadline.start()

        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                asyncio.get_running_loop().add_signal_handler(number, stop, number)
        try:
            return await task
        except asyncio.CancelledError:
            return None

    result = asyncio.run(guarded())
    deadline.cancel()
    return on_stop(received[0]) if result is None else result
