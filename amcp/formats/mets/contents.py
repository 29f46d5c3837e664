"""What a METS writer must know of a unit's files before it writes the first of them."""

from collections.abc import Callable, Iterable

from amcp.formats.mets.premis import HAS_SOURCE, SOURCE_OF, Relationship
from amcp.script import File, Shelf


class Contents:
    def __init__(
        self, files: Iterable[File], directories: Iterable[File], lists: Callable[[File], bool]
    ) -> None:
        self.lists = lists
        """Whether a file belongs in the document."""
        self.source_metadata: list[str] = []
        self._derivatives: Shelf[Relationship] = Shelf()
        occupied = {""}
        for file in filter(lists, files):
            directory = file.path.rpartition("/")[0]
            if file.source_event:
                self._derivatives.add(file.source_uuid, Relationship(SOURCE_OF, file.uuid, file.source_event))
            if (
                file.use == "metadata"
                and directory.endswith("/sourceMD")
                and file.path[-4:].lower() == ".xml"
            ):
                self.source_metadata.append(file.path)
            while directory not in occupied:
                occupied.add(directory)
                directory = directory.rpartition("/")[0]
        self.directories = [row for row in directories if row.path in occupied or _in_objects(row)]
        self._occupied = occupied
        self.empty_directories: set[str] = set()
        """Those with no listed file anywhere below them."""
        self.add_directories(row.path for row in self.directories)

    def add_directories(self, paths: Iterable[str]) -> None:
        for path in paths:
            while path not in self._occupied and path not in self.empty_directories:
                self.empty_directories.add(path)
                path = path.rpartition("/")[0]

    def relationships(self, file: File) -> list[Relationship]:
        found = self._derivatives.all(file.uuid)
        if file.source_event:
            found.append(Relationship(HAS_SOURCE, file.source_uuid, file.source_event))
        return found


def _in_objects(directory: File) -> bool:
    return f"{directory.path}/".startswith("objects/")
