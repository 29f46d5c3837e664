"""What the search index is told about a package and its files."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from amcp.script import File, Package, SearchEntry
from amcp.script.settings import MIB

_TEXT_BYTES = 4 * MIB


def search_entries(
    package: Package, files: Iterable[File], prefix: str, payload: Path, descriptions: Mapping[str, str]
) -> Iterator[SearchEntry]:
    """Each file's path starts with `prefix`, and the rest leads to it from `payload`."""
    about = descriptions.get("", "")
    yield SearchEntry(package.uuid, "", "", package.name, "", package.size, package.checksum, "", "", about)
    for file in files:
        path = file.path[len(prefix) :]
        text = descriptions.get(file.uuid, "")
        yield SearchEntry(
            package.uuid,
            file.uuid,
            f"data/{path}",
            file.original,
            file.use,
            file.size,
            file.checksum,
            file.format_id,
            file.format_name,
            text,
        )
