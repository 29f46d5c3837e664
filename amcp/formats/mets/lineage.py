"""Which file each file was derived or unpacked from."""

import re
from collections.abc import Callable, Iterable

from amcp.script import File, History, Shelf
from amcp.unit.events import EventType

_PACKAGE = re.compile(r"\(([0-9a-f-]{36})\)\s*$")
_DEEPEST = 100  # another system's METS may go round in a circle


class Lineage:
    """The unit's files are read only once a file has a source."""

    def __init__(self, histories: Callable[[], Iterable[History]]) -> None:
        self._histories = histories
        self._files: Shelf[tuple[File, str]] | None = None

    def sources_of(self, history: History) -> list[File]:
        """The file's source, that one's source and so on, as far as they are still in the unit."""
        sources: list[File] = []
        uuid = _source_of(history)
        while uuid and len(sources) < _DEEPEST and (found := self._shelved().get(uuid)):
            source, uuid = found
            sources.append(source)
        return sources

    def _shelved(self) -> Shelf[tuple[File, str]]:
        if self._files is None:
            self._files = Shelf()
            for history in self._histories():
                if history.file.use == "original":
                    self._files.add(history.file.uuid, (history.file, _source_of(history)))
        return self._files


def _source_of(history: History) -> str:
    details = (event.detail for event in history.events if event.type == EventType.UNPACKING)
    found = _PACKAGE.search(next(details, ""))
    return history.file.source_uuid or (found[1] if found else "")
