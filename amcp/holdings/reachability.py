"""Which locations cannot be reached, for pages that must not wait for a disk or a server that hangs."""

import asyncio
import time
from dataclasses import dataclass

from amcp.holdings.background import in_background
from amcp.holdings.locations import trouble_with
from amcp.script import Location, Site

_FRESH_SECONDS = 5
_FRESH_SECONDS_IN_S3 = 60
_WAIT_SECONDS = 1
_SILENT_SECONDS = 20


@dataclass
class _Look:
    task: asyncio.Task[str]
    began: float
    earlier_trouble: str


class Reachability:
    """It looks only when it is asked, and at each location at most once at a time."""

    def __init__(self) -> None:
        self._looks: dict[Location, _Look] = {}

    async def troubles(self, site: Site) -> dict[str, str]:
        """A sentence for each location that cannot be reached, by its name."""
        if begun := [self._begin(site, place) for place in site.locations if self._is_due(place)]:
            await asyncio.wait(begun, timeout=_WAIT_SECONDS)
        return {place.name: trouble for place in site.locations if (trouble := self._trouble(place))}

    def forget(self) -> None:
        """Have the next question look again, after something was done about a store."""
        self._looks = {place: look for place, look in self._looks.items() if not look.task.done()}

    def _is_due(self, place: Location) -> bool:
        look, fresh = self._looks.get(place), _FRESH_SECONDS_IN_S3 if place.url else _FRESH_SECONDS
        return look is None or (look.task.done() and time.monotonic() > look.began + fresh)

    def _begin(self, site: Site, place: Location) -> asyncio.Task[str]:
        task = asyncio.create_task(in_background(trouble_with, site, place))
        self._looks[place] = _Look(task, time.monotonic(), self._trouble(place))
        return task

    def _trouble(self, place: Location) -> str:
        if (look := self._looks.get(place)) is None:
            return ""
        if look.task.done():
            return look.task.result()
        is_silent = time.monotonic() > look.began + _SILENT_SECONDS
        return (
            f'The location "{place.name}" at {place.root} does not answer.'
            if is_silent
            else look.earlier_trouble
        )
