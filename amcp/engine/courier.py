"""Sending what lies in the outbox, beside the units and never in their way, and trying again what fails."""

import asyncio
import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from amcp.db import outbox
from amcp.db.connector import Database
from amcp.notify.news import News, NotSent
from amcp.notify.settings import COMMAND, MAIL, NotifySettings
from amcp.script.text import counted

log = logging.getLogger("amcp.engine.courier")

_FIRST_WAIT_SECONDS = 10.0
_LONGEST_WAIT_SECONDS = 3600
_ATTEMPT_SECONDS = 60.0
"""Bounds a whole attempt, which a server could draw out by answering a byte at a time."""


class Courier:
    """Each channel is served by a task of its own, so that one which is down delays no other."""

    def __init__(self, notify: NotifySettings, database: Database, on_done: Callable[[], None]) -> None:
        self._notify, self._database, self._on_done = notify, database, on_done
        self._sending: dict[str, asyncio.Task[None]] = {}
        self._has_started = False

    async def start_what_is_due(self) -> bool:
        """Returns whether anything is being sent.

        At first everything is due, since whoever started amcp may have mended the settings.
        """
        for channel, task in list(self._sending.items()):
            if task.done():
                del self._sending[channel]
                task.result()
        if self._notify.channels or not self._has_started:
            by = time.time() if self._has_started else math.inf
            for channel in await outbox.channels_due(self._database, by) - self._sending.keys():
                task = asyncio.create_task(_send_due_on(self._notify, self._database, channel, by))
                task.add_done_callback(lambda _: self._on_done())
                self._sending[channel] = task
            self._has_started = True
        return bool(self._sending)

    async def stop(self) -> None:
        """What was being sent stays in the outbox, and is due at the next start."""
        tasks, self._sending, self._has_started = list(self._sending.values()), {}, False
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def send_due(notify: NotifySettings, database: Database) -> None:
    """Try once what is due, for a command that has queued something and is no orchestrator."""
    now = time.time()
    channels = await outbox.channels_due(database, now) & notify.channels.keys()
    await asyncio.gather(*(_send_due_on(notify, database, channel, now) for channel in channels))


async def send_unqueued(notify: NotifySettings, news: News) -> None:
    """Try each channel once, for when there is no database to keep it in."""
    for channel in notify.channels_for(news["event"]):
        if failure := await _attempt(notify, channel, news, []):
            _log(channel, news, failure, wait=None)


async def try_once(notify: NotifySettings, channels: Sequence[str], news: News) -> dict[str, str]:
    """Returns for each channel why it failed, or nothing."""
    failures = await asyncio.gather(*(_attempt(notify, channel, news, []) for channel in channels))
    return {channel: str(failure or "") for channel, failure in zip(channels, failures, strict=True)}


async def _send_due_on(notify: NotifySettings, database: Database, channel: str, by: float) -> None:
    """Once the channel is found to be down, the rest is put off untried, and not each after its own wait."""
    failure: NotSent | None = None
    async for pending in outbox.due(database, channel, by):
        async with database.transaction(durable=False) as transaction:
            if not await outbox.claim(transaction, pending, time.time() + 2 * _ATTEMPT_SECONDS):
                continue
        if not (failure and failure.unreachable):
            failure = await _attempt(notify, channel, pending.news, pending.settled)
        wait = _wait_before_retry(notify, pending, failure) if failure else None
        if failure:  # before the commit, so that nothing is given up without a line
            _log(channel, pending.news, failure, wait)
        elif pending.attempts:
            log.info("The notification by notify.%s was sent at last.", channel, extra=_ids(pending.news))
        async with database.transaction(durable=False) as transaction:
            if failure and wait:
                await outbox.put_off(transaction, pending, time.time() + wait, failure.settled)
            else:
                await outbox.remove(transaction, pending)


def _wait_before_retry(notify: NotifySettings, pending: outbox.Pending, failure: NotSent) -> float | None:
    """In seconds; None to give it up."""
    if failure.final or time.time() >= pending.created_at + notify.retry_hours * 3600:
        return None
    return min(math.ldexp(_FIRST_WAIT_SECONDS, min(pending.attempts, 30)), _LONGEST_WAIT_SECONDS)


def _log(channel: str, news: News, failure: NotSent, wait: float | None) -> None:
    what = " ".join(filter(None, [news["event"], news.get("package", {}).get("uuid") or news["uuid"]]))
    log.log(
        logging.WARNING if wait else logging.ERROR,
        "The notification by notify.%s was not sent (%s): %s. %s",
        *(channel, what, failure),
        f"It is due again in {counted(math.ceil(wait), 'second')}." if wait else "It is not tried again.",
        extra=_ids(news),
    )


def _ids(news: News) -> dict[str, str]:
    return {"unit": news["uuid"]} if news["uuid"] else {}


async def _attempt(
    notify: NotifySettings, channel: str, news: News, settled: Sequence[str]
) -> NotSent | None:
    """Send it, and return why that failed, or None.

    The thread is a daemon of its own: a silent server must neither use up the threads in which units' files
    are moved, nor keep amcp from stopping.
    """
    loop = asyncio.get_running_loop()
    outcomes: asyncio.Queue[NotSent | None] = asyncio.Queue()

    def work() -> None:
        outcome = None
        try:
            _send(notify, channel, news, settled)
        except NotSent as failure:
            outcome = failure
        except Exception as error:  # only its kind, because its message may hold a secret
            outcome = NotSent(type(error).__name__)
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(outcomes.put_nowait, outcome)

    threading.Thread(target=work, daemon=True).start()
    try:
        async with asyncio.timeout(_ATTEMPT_SECONDS):
            return await outcomes.get()
    except TimeoutError:
        return NotSent(f"it was not finished in {_ATTEMPT_SECONDS:g} seconds", unreachable=True)


def _send(notify: NotifySettings, channel: str, news: News, settled: Sequence[str]) -> None:
    """A channel's libraries are loaded only when it is used."""
    if channel not in notify.channels:
        raise NotSent("the settings no longer have it", unreachable=True)
    if channel == COMMAND:
        from amcp.notify import command

        command.run_with(notify.command, news)
    elif channel == MAIL:
        from amcp.notify import mail

        mail.send(notify, news, settled)
    else:
        from amcp.notify import webhook

        webhook.call(notify.webhooks_by_channel[channel], news)
