"""Being process 1 of a container, which gets no signal by default and inherits every orphan."""

import os
import signal
from contextlib import suppress
from typing import NoReturn

_PASSED_ON = {signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT}
_AWAITED = {signal.SIGCHLD, *_PASSED_ON}


def stand_in_for_init() -> None:
    """As process 1, return only in a child; the parent stays to reap orphans and pass signals on.

    Reaping in the same process would take exit codes away from asyncio and subprocess.
    """
    if os.getpid() != 1:
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {*_AWAITED, signal.SIGTTOU})
    if child := os.fork():
        _attend(child)
    # In a group of its own, with the terminal, it gets Ctrl-C once: a second one would mean "at once".
    os.setpgid(0, 0)
    with suppress(OSError):
        os.tcsetpgrp(0, os.getpid())
    signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _attend(child: int) -> NoReturn:
    while True:
        number = signal.sigwait(_AWAITED)
        if number in _PASSED_ON:
            os.kill(child, number)
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == child:
                code = os.waitstatus_to_exitcode(ended[1])
                os._exit(code if code >= 0 else 128 - code)
