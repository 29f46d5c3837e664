"""Reaching into a location for someone who has no shell on this machine, and no further."""

import os
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from amcp.db.users import Role
from amcp.errors import NotFoundError, UsageError
from amcp.operations import permission
from amcp.script import Location, Site
from amcp.script.text import printable
from amcp.stores.locations import find_location
from amcp.stores.medium import is_url
from amcp.stores.sources import BucketSource, Source

COUNTED_UP_TO = 5000


class Entry(NamedTuple):
    name: str
    is_directory: bool
    size: int = 0
    """Of an object in S3."""


def source_location(site: Site, reference: str) -> Location:
    """By its UUID, URI or name; an empty reference means the default."""
    if location := find_location(site, "source", reference):
        return location
    raise NotFoundError(f'There is no transfer source "{printable(reference)}".')


def inside(location: Location, path: str) -> Source:
    """The real path of what is given relative to the location, or absolute inside it. It may not exist."""
    permission.require(Role.ARCHIVIST, "look into a location")
    if location.url:
        key = f"{path}/".removeprefix(f"{location.url}/")
        if not {".", ".."} & set(key.split("/")) and not is_url(key) and printable(key) == key:
            return BucketSource(location, key)
    elif "\0" not in path:
        real = Path(os.path.realpath(location.path / path))
        if real.is_relative_to(os.path.realpath(location.path)):
            return real
    raise UsageError(f'"{printable(path)}" is not inside the location "{location.description}".')


def list_folder(location: Location, path: str) -> tuple[Source, list[Entry]]:
    """Its real path and its entries by name, without dot-files and links that lead out. This blocks."""
    folder, root = inside(location, path), os.path.realpath(location.path)
    if isinstance(folder, BucketSource):
        shown = (each for each in folder.bucket.children(folder.key) if not each.name.startswith("."))
        return folder, _by_name(Entry(each.name, each.kind == "directory", each.size) for each in shown)
    try:
        with os.scandir(folder) as found:
            entries = [Entry(entry.name, entry.is_dir()) for entry in found if _is_shown(entry, root)]
    except OSError as error:
        if isinstance(error, FileNotFoundError) and str(folder) == root:
            return folder, []  # a store is made when it is first used
        raise UsageError(f'The folder "{printable(path or "/")}" cannot be read: {error.strerror}.') from None
    return folder, _by_name(entries)


def _by_name(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: (entry.name.casefold(), entry.name))


def steps_to(location: Location, folder: Source) -> tuple[str, ...]:
    """The folders that lead from the top of the location to one in it."""
    if isinstance(folder, BucketSource):
        return Path(folder.key).parts
    return folder.relative_to(os.path.realpath(location.path)).parts


def _is_shown(entry: os.DirEntry[str], root: str) -> bool:
    if entry.name.startswith("."):
        return False
    if not entry.is_symlink():
        return True
    return os.path.exists(entry) and Path(os.path.realpath(entry)).is_relative_to(root)


def extent(folder: Source, entry: Entry) -> int | None:
    """A file's size, or how many entries a directory has, up to COUNTED_UP_TO; 0 if unreadable.

    In S3 a directory gives None, because each would take a request.
    """
    if isinstance(folder, BucketSource):
        return None if entry.is_directory else entry.size
    try:
        if not entry.is_directory:
            return (folder / entry.name).stat().st_size
        with os.scandir(folder / entry.name) as found:
            return sum(1 for _ in islice(found, COUNTED_UP_TO))
    except OSError:
        return 0
