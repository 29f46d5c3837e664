"""Taking what arrives in the watched directories: once, and only when it has stopped changing."""

import asyncio
import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from amcp.db import packages, units
from amcp.db.connector import Database, DatabaseUnavailableError, Reader
from amcp.engine.intake import Order, admit, unit_from_drop
from amcp.engine.scanning import UNFINISHED_ENDINGS, Fingerprint, fingerprint
from amcp.errors import UsageError
from amcp.settings import Settings
from amcp.workflow.graph import Graph
from amcp.workflow.model import WatchedDirectory
from amcp.workflow.presets import UUID

log = logging.getLogger("amcp.engine.watcher")

_LOOK_AGAIN_SECONDS = 0.25
_RESCAN_SECONDS = 30
_UNFINISHED_SECONDS = 3600
"""A file inside that is named like an upload, and stays the same this long, is taken to be content."""


@dataclass
class _Arrival:
    seen: Fingerprint
    since: float


class Watcher:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        graph: Graph,
        order: Callable[[], Order],
        on_taken: Callable[[], None],
    ) -> None:
        """`order` is asked anew for each look, so that an edited configuration counts at once."""
        self._settings, self._database, self._order, self._on_taken = settings, database, order, on_taken
        self._folders = {
            settings.home.watched / each.path: each for each in graph.workflow.watched_directories
        }
        self._arrivals: dict[Path, _Arrival] = {}
        self._said: set[tuple[Path, str]] = set()
        self._stirred = asyncio.Event()
        for folder in self._folders:
            folder.mkdir(parents=True, exist_ok=True)

    async def watch(self) -> None:
        """Until cancelled."""
        if not self._folders:
            return
        stop = asyncio.Event()
        listener = asyncio.create_task(self._listen(stop))
        try:
            while True:
                self._stirred.clear()
                began = time.monotonic()
                with suppress(DatabaseUnavailableError):  # the orchestrator deals with that
                    await self.look()
                if not self._arrivals:
                    with suppress(TimeoutError):
                        wait = self._settings.watch_interval if listener.done() else _RESCAN_SECONDS
                        await asyncio.wait_for(self._stirred.wait(), wait)
                else:  # a huge tree is looked at less often
                    await asyncio.sleep(max(_LOOK_AGAIN_SECONDS, 2 * (time.monotonic() - began)))
        finally:
            stop.set()
            await listener

    async def drain(self) -> None:
        """Take what is there now, and return when nothing is left that could be taken soon."""
        await self.look()
        while any(not arrival.seen.unfinished for arrival in self._arrivals.values()):
            await asyncio.sleep(_LOOK_AGAIN_SECONDS)
            await self.look()

    async def _listen(self, stop: asyncio.Event) -> None:
        from watchfiles import awatch

        try:
            async for _ in awatch(
                *self._folders,
                watch_filter=None,
                recursive=False,
                debounce=200,
                stop_event=stop,
                force_polling=self._settings.watch_polling or None,
                poll_delay_ms=int(self._settings.watch_interval * 1000),
                rust_timeout=500,
                yield_on_timeout=self._settings.watch_polling,
            ):
                self._stirred.set()
        except (OSError, RuntimeError, UnicodeError) as error:
            log.warning("The watched directories are polled from now on: %s", error)
        self._stirred.set()

    async def look(self) -> None:
        entries = await asyncio.to_thread(self._entries)
        entries = [(path, watched) for path, watched in entries if not await self._has_unit(path)]
        seen = await asyncio.to_thread(lambda: [fingerprint(path) for path, _ in entries])
        now, earlier, self._arrivals = time.monotonic(), self._arrivals, {}
        ready = []
        for (path, watched), state in zip(entries, seen, strict=True):
            known = earlier.get(path)
            arrival = self._arrivals[path] = known if known and known.seen == state else _Arrival(state, now)
            if state.unfinished:
                self._say(path, f"waits, because {state.unfinished} in it is named like an unfinished upload")
            patience = _UNFINISHED_SECONDS if state.unfinished else self._settings.settle_seconds
            if now - arrival.since >= patience:
                ready.append((path, watched))
        if ready:
            await self._take(ready)

    def _entries(self) -> list[tuple[Path, WatchedDirectory]]:
        found = []
        for folder, watched in self._folders.items():
            try:
                entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
            except OSError as error:
                self._say(folder, f"cannot be read: {error.strerror}")
                continue
            for entry in entries:
                path = Path(entry.path)
                if entry.name.startswith(".") or entry.name.endswith(UNFINISHED_ENDINGS):
                    continue
                if entry.is_dir(follow_symlinks=False):
                    if not any(other.is_relative_to(path) for other in self._folders):
                        found.append((path, watched))
                elif not entry.is_file(follow_symlinks=False):
                    self._say(path, "is left alone, because it is a link or a special file")
                elif watched.only_dirs or entry.name in self._settings.removable_files:
                    self._say(path, "is left alone, because it is not a folder")
                else:
                    found.append((path, watched))
        return found

    async def _has_unit(self, path: Path) -> bool:
        if await units.claims_path(self._database, self._settings.home.relative(path)):
            return True
        # A script may have just moved a running unit here.
        named = await units.with_uuid(self._database, uuid) if (uuid := _uuid_in(path)) else []
        return any(unit.status.active for unit in named)

    async def _take(self, ready: list[tuple[Path, WatchedDirectory]]) -> None:
        try:
            order = self._order()
        except UsageError as error:
            for path, _ in ready:
                self._say(path, f"waits, because of this: {str(error).rstrip('.')}")
                del self._arrivals[path]
            return
        async with self._database.transaction() as transaction:
            for path, watched in ready:
                size = self._arrivals.pop(path).seen.size
                claimed = await units.claims_path(transaction, self._settings.home.relative(path))
                if not claimed and os.path.lexists(path):
                    uuid = _uuid_in(path)
                    if uuid and await _is_taken(transaction, uuid):
                        uuid = ""
                    unit = unit_from_drop(self._settings, order, watched, path, size, uuid)
                    await admit(transaction, order, unit)
                    log.info('"%s" arrived in %s.', unit.name, watched.path, extra={"unit": unit.uuid})
        self._on_taken()

    def _say(self, path: Path, what: str) -> None:
        if (path, what) not in self._said:
            self._said.add((path, what))
            log.warning("%s %s.", path, what)


def _uuid_in(path: Path) -> str:
    ending = path.name[-36:]
    return ending if UUID.fullmatch(ending) and ending == ending.lower() else ""


async def _is_taken(reader: Reader, uuid: str) -> bool:
    return bool(await units.with_uuid(reader, uuid) or await packages.versions(reader, uuid))
