"""From a packed transfer to the folder that was packed."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from amcp.delivery.file_list import DIRECTORY, FileList
from amcp.delivery.restructuring import listing_of
from amcp.delivery.survey import refuse_past_limits
from amcp.formats.archives.extraction import Extracted
from amcp.formats.archives.model import ArchiveError
from amcp.formats.bagit.tag_files import LONGEST_LINE
from amcp.formats.problems import Problems, Refusal
from amcp.script import File, Limits, Site, remove_tree
from amcp.unit.folders import STRUCTURE
from amcp.unit.names import free_name

_MACOS_FOLDER = "__MACOSX"
_MACOS_KEPT = "macOS-attributes"


class Unpacked(NamedTuple):
    root: Path
    entries: FileList
    """Paths are below the root."""
    wrapper: str
    """The name of the folder that was dropped, if there was one."""


def gather(
    name: str, extracted: Iterable[Extracted], target: Path, site: Site, problems: Problems
) -> Unpacked:
    """Run an extraction into `target`, drop a wrapper folder, and set aside what macOS added."""
    try:
        raw = FileList(target.with_suffix(".extracted"), _entries(name, extracted, site.limits, problems))
    except ArchiveError as error:
        cause = f"cannot be unpacked, because {error}; as the type standard, it would be taken as a file"
        raise Refusal(name, cause) from error
    arrangement = _Arrangement(target, site)
    entries = FileList(target.with_suffix(".arranged"), arrangement.arrange(raw))
    if arrangement.kept_aside:
        problems.warning(name, f"the file attributes that macOS added to it are kept in {arrangement.aside}")
    return Unpacked(arrangement.root, entries, arrangement.wrapper.removesuffix("/"))


def _entries(name: str, extracted: Iterable[Extracted], limits: Limits, problems: Problems) -> Iterator[File]:
    for number, entry in enumerate(extracted, 1):
        refuse_past_limits(entry.path, number, limits)
        if entry.warning:
            problems.warning(name, f"{entry.name} {entry.warning}")
        if entry.path:
            use = DIRECTORY if entry.directory else ""
            # A name that had to be mended is still recorded as it was stored.
            yield File(
                number, "", entry.path, entry.name, use, entry.size, entry.modified, "", entry.checksum
            )


class _Arrangement:
    def __init__(self, target: Path, site: Site) -> None:
        self.target = target
        top = listing_of(target)("")
        beside_a_wrapper = (_MACOS_FOLDER, ".DS_Store", site.processing_xml_file, *site.removable_files)
        names = [name for name in top if name not in beside_a_wrapper]
        # macOS's tar puts a file's attributes beside it as ._name; its zip puts them all in one folder.
        self.has_sidecars = any(name == "._." or (name[:2] == "._" and name[2:] in top) for name in names)
        names = [name for name in names if not self._is_sidecar(name)]
        wrapped = len(names) == 1 and top[names[0]] and names[0] not in STRUCTURE
        self.wrapper = f"{names[0]}/" if wrapped else ""
        self.root = target / self.wrapper
        self.inside = dict(listing_of(self.root)(""))
        if "bagit.txt" in self.inside:  # its manifests tell whether they are payload
            self.has_sidecars = not any(map(_lists_sidecars, self.root.glob("*manifest-*.txt")))
        logs = self.inside.get("logs", True) and "logs/"
        self.aside = free_name(f"{logs or ''}{_MACOS_KEPT}", lambda path: os.path.lexists(self.root / path))
        self.kept_aside = False

    def arrange(self, entries: FileList) -> Iterator[File]:
        moves = []
        for entry in entries:
            if entry.path.partition("/")[0] == _MACOS_FOLDER or self._is_sidecar(entry.path):
                if entry.use == DIRECTORY:
                    continue
                self.kept_aside = True
                path = f"{self.aside}/{entry.path.removeprefix(_MACOS_FOLDER + '/')}"
            elif entry.path.startswith(self.wrapper):
                path, original = (name.removeprefix(self.wrapper) for name in (entry.path, entry.original))
                yield entry._replace(path=path, original=original)
                continue
            elif entry.use == DIRECTORY:
                continue
            else:
                path = free_name(entry.path, self.inside.__contains__)
            moves.append((entry.path, path))
            yield entry._replace(path=path, original=path)
        for old, new in moves:
            (self.root / new).parent.mkdir(parents=True, exist_ok=True)
            (self.target / old).rename(self.root / new)
        if (self.target / _MACOS_FOLDER).is_dir():
            remove_tree(self.target / _MACOS_FOLDER)

    def _is_sidecar(self, path: str) -> bool:
        parent, slash, name = path.rpartition("/")
        return (
            self.has_sidecars
            and name.startswith("._")
            and os.path.lexists(f"{self.target}/{parent}{slash}{name[2:]}")
            and (self.target / path).is_file()
        )


def _lists_sidecars(manifest: Path) -> bool:
    if not manifest.is_file():
        return False
    with manifest.open("rb") as stream:
        lines = iter(lambda: stream.readline(LONGEST_LINE), b"")
        return any(b"/._" in line or b" ._" in line for line in lines)
