"""The one resolver from a user's spelling of a path to a file or directory of the unit.

Spellings are matched against the names as delivered: exactly first, then with the differences that
other systems bring. Each round streams the unit's files, so memory follows the control file alone.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from amcp.formats.text import stray_bytes_as_windows
from amcp.script import File
from amcp.unit.folders import SIP, TRANSFER, delivered_path
from amcp.unit.names import safe_name

PATH_MAX = 4096

Files = Callable[[], Iterable[File]]

_ABSOLUTE = re.compile(r"/|[A-Za-z]:/|file:")
_BEFORE_OBJECTS = re.compile("/(?=objects/)")
_PACKAGE_ENDING = re.compile(r"\.(zip|7z|tar|t?gz|t?bz2?|t?xz|rar|iso)$", re.IGNORECASE)
_PREFIXES = ("objects/", "", "data/objects/", "data/")
_DEEPEST_SOURCE = 30
_WHOLE = ("", "objects", "data", "data/objects")


class Found(Enum):
    """What a spelling names. Of several things with one name, the earliest here is meant."""

    FILE = 1
    DIRECTORY = 2
    OTHER_FILE = 3
    """A file of the unit that is not content, such as one in metadata/."""
    REMOVED = 4
    PACKAGE = 5
    INSIDE_FILE = 6
    """Perhaps a member of an archive that is yet to be extracted."""
    SEVERAL = 7
    NOTHING = 8


class Match(NamedTuple):
    found: Found
    file: File | None = None
    """For NOTHING, a file whose name differs only in case."""

    def explain(self, spelling: str) -> str:
        """Why the spelling names no content."""
        if self.found is Found.REMOVED:
            return f"{spelling} has been removed from the transfer"
        if self.found is Found.OTHER_FILE:
            return f"{spelling} is not among the objects that the package describes"
        if self.found in (Found.DIRECTORY, Found.PACKAGE):
            return f"{spelling} is a directory, not a file"
        if self.found is Found.SEVERAL:
            return f"{spelling} matches more than one file; give its exact path"
        if self.found is Found.INSIDE_FILE:
            return f"{spelling} matches no file in the transfer; a member counts only if it is unpacked"
        similar = self.found is Found.NOTHING and self.file
        hint = f" (there is {delivered_name(similar)})" if similar else ""
        return f"{spelling} matches no file in the transfer{hint}"


class Contents(NamedTuple):
    """What a transfer holds, in a unit or still in its source."""

    name: str
    """Of the folder that was delivered, or that was packed."""
    files: Files
    directories: Files
    removed: Files
    location: Callable[[File], Path]
    registered: bool = False
    """Content has a use, so a file that has none is not content."""
    is_opened: Callable[[File], bool] = lambda _: False
    """Whether the members of this archive file are among the files already."""

    def is_content(self, file: File) -> bool:
        uses = ("original", "service") if self.registered else ("original", "service", "")
        return file.path.startswith("objects/") and file.use in uses


def delivered_name(file: File) -> str:
    """The path under which a file was delivered."""
    if not file.use and not file.original.startswith((TRANSFER, SIP)):
        return delivered_path(file)
    return file.original.removeprefix(TRANSFER if file.original.startswith(TRANSFER) else SIP)


def delivered_folder(directory: File) -> str:
    """The path under which a directory was delivered, whether or not it has been registered or renamed."""
    name = delivered_name(directory)
    was_loose = name == directory.original and name.count("/") == directory.path.count("/") - 1
    is_content = directory.path.startswith("objects/") and not name.startswith("metadata/")
    return f"objects/{name}" if was_loose and is_content else name


def containers_of(name: str) -> Iterator[str]:
    """The folders and archive files that a delivered path lies in, from the innermost."""
    while name := name.rpartition("/")[0]:
        yield name


def is_named_as_package(path: str) -> bool:
    return bool(_PACKAGE_ENDING.search(path))


class Resolver:
    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self._folder = _comparable(contents.name) + "/"
        folder = re.escape(self._folder)
        self._around_start = re.compile(f"/(?=objects/|{folder})|(?<={folder})(?<![^/]{folder})")

    def resolve(self, spellings: Iterable[str], *, from_objects: bool = False) -> dict[str, Match]:
        """Find what each spelling of a path names.

        `from_objects` is for lists whose paths are, by their format, relative to objects/.
        """
        matches = dict.fromkeys(spellings, Match(Found.NOTHING))

        def exact(spelling: str) -> list[str]:
            return _readings(spelling, from_objects)

        def loose(spelling: str) -> list[str]:
            return [name for path in self._variants(spelling) for name in exact(path)]

        def folded(spelling: str) -> list[str]:
            return [name.casefold() for name in loose(spelling)]

        def containers(spelling: str) -> list[str]:
            names = loose(spelling)
            ends = [(name, found.end()) for name in names for found in re.finditer(r"\.\w+(?=/)", name)]
            return [name[:end] for name, end in reversed(ends)]

        def unmatched() -> list[str]:
            return [s for s, match in matches.items() if match.found is Found.NOTHING and len(s) <= PATH_MAX]

        if not from_objects:
            matches.update({s: Match(Found.PACKAGE) for s in matches if _tidy(s) in ("", "objects")})
        matches.update(self._round(unmatched(), exact, str))
        matches.update(self._round(unmatched(), loose, _comparable))
        matches.update({s: Match(Found.PACKAGE) for s in unmatched() if _tidy(s) in _WHOLE})
        if not from_objects:  # Archivematica wants some paths as they are after renaming
            matches.update(self._round(unmatched(), loose, _renamed))
        for spelling, match in self._round(unmatched(), containers, _comparable):
            if match.found is Found.FILE and match.file and self._may_be_package(match.file):
                matches[spelling] = Match(Found.INSIDE_FILE)
        for spelling, match in self._round(unmatched(), folded, lambda name: _comparable(name).casefold()):
            matches[spelling] = Match(Found.NOTHING, match.file)
        return matches

    def _round(
        self, spellings: list[str], readings: Callable[[str], list[str]], form: Callable[[str], str]
    ) -> Iterator[tuple[str, Match]]:
        if not spellings:
            return
        wanted = {hash(name) for spelling in spellings for name in readings(spelling)}
        hits: dict[str, Match] = {}
        for found, file in self._entries():
            for name in map(form, _names(found, file)):
                if hash(name) in wanted:
                    hits[name] = _better(hits.get(name), Match(found, file))
        for spelling in spellings:
            candidates = [hits[name] for name in readings(spelling) if name in hits]
            if candidates:
                yield spelling, next((c for c in candidates if c.found is not Found.SEVERAL), candidates[0])

    def _entries(self) -> Iterator[tuple[Found, File]]:
        for file in self.contents.files():
            yield Found.FILE if self.contents.is_content(file) else Found.OTHER_FILE, file
        for directory in self.contents.directories():
            if directory.path.startswith("objects/"):
                yield Found.DIRECTORY, directory
        for file in self.contents.removed():
            yield Found.REMOVED, file

    def _may_be_package(self, file: File) -> bool:
        from amcp.formats.archives.reading import archive_kind

        if self.contents.is_opened(file):
            return False
        location = self.contents.location(file)
        return is_named_as_package(file.path) or bool(location.is_file() and archive_kind(location))

    def _variants(self, spelling: str) -> list[str]:
        path = _tidy(spelling)
        variants = [path, _comparable(unquote(path)), path.removeprefix("../")]
        variants.append(path.removeprefix(self._folder))
        # Drop what comes before the transfer on the depositor's machine. Where a path shows its start,
        # nothing after that may go, or gone/a.txt would pass for a.txt.
        is_absolute = _ABSOLUTE.match(spelling.strip().replace("\\", "/"))
        cuts = list((self._around_start if is_absolute else _BEFORE_OBJECTS).finditer(path))
        if is_absolute and not cuts:
            cuts = list(re.finditer("/", path))
        variants += [path[cut.end() :] for cut in cuts[:_DEEPEST_SOURCE]]
        return list(dict.fromkeys(variants))


def _better(earlier: Match | None, later: Match) -> Match:
    if earlier is None:
        return later
    if earlier.found is later.found and later.found in (Found.FILE, Found.DIRECTORY):
        return Match(Found.SEVERAL)
    return (
        later if earlier.found is not Found.SEVERAL and later.found.value < earlier.found.value else earlier
    )


def _names(found: Found, file: File) -> list[str]:
    """The names by which a control file may mean this file.

    Its whole delivered path after a slash, and the part of that which lies below objects/.
    """
    whole = delivered_folder(file) if found is Found.DIRECTORY else delivered_name(file)
    if found is Found.OTHER_FILE or not file.path.startswith("objects/"):
        return ["/" + whole]
    # Restructuring and renaming keep the depth below objects/, whatever came before it on delivery.
    return ["/" + whole, "/".join(whole.split("/")[-file.path.count("/") :])]


def _readings(path: str, from_objects: bool) -> list[str]:
    """The names, as `_names` gives them, that a path may stand for: the likeliest first."""
    below = [path.removeprefix(prefix) for prefix in _PREFIXES if path.startswith(prefix)]
    whole = [f"/{path}", *below, f"/objects/{path}", f"/data/{path}"]
    return [path, *whole] if from_objects and not path.startswith("/") else whole


def _tidy(spelling: str) -> str:
    path = _comparable(spelling.strip().removeprefix(TRANSFER).removeprefix(SIP))
    return "/".join(part for part in path.split("/") if part not in ("", "."))


def _comparable(path: str) -> str:
    path = path.replace("\\", "/").strip()
    if path.isascii():
        return path
    return unicodedata.normalize("NFC", stray_bytes_as_windows(path)).replace("\xa0", " ")


def _renamed(path: str) -> str:
    return "/".join(map(safe_name, path.split("/")))
