"""Looking through a packed transfer without making a copy of its content.

Control files and a bag's tag files are written out. Every other member is hashed as it streams by,
and only a note of its size and digests is written in its place.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path

from amcp.delivery.file_list import DIRECTORY, FileList
from amcp.delivery.unpacking import Unpacked, gather
from amcp.formats.archives.extraction import Extracted, extract
from amcp.formats.archives.model import Member
from amcp.formats.archives.reading import read_archive
from amcp.formats.bagit.validation import algorithm_of
from amcp.formats.controlfiles.folder import CHECKSUM_LISTS, is_control_file
from amcp.formats.problems import Problems
from amcp.script import File, Site, hash_file


class Skimmer:
    def __init__(self, archive: Path, site: Site) -> None:
        self._archive = archive
        self._site = site
        self._mark = os.urandom(16)
        self._algorithms: set[str] = set()
        self._payload: tuple[str, ...] = ()
        self._keeps_xml = False

    def skim(self, target: Path, problems: Problems) -> Unpacked:
        found = gather(self._archive.name, self._extract(target), target, self._site, problems)
        sized = (self._sized(found.root, entry) for entry in found.entries)
        return found._replace(entries=FileList(target.with_suffix(".sized"), sized))

    def digests(self, path: Path, algorithms: list[str]) -> list[str]:
        note = self._note(path)
        return [note[name] for name in algorithms] if note else hash_file(path, algorithms)[1]

    def _extract(self, target: Path) -> Iterator[Extracted]:
        self._learn_what_is_needed()
        members = map(self._skimmed, read_archive(self._archive, self._site.limits))
        yield from extract(self._archive, target, self._site.limits, members=members)

    def _learn_what_is_needed(self) -> None:
        for member in read_archive(self._archive, self._site.limits):
            folder, slash, name = _path(member).rpartition("/")
            self._keeps_xml |= name.lower() == "source-metadata.csv"
            if name.lower() in CHECKSUM_LISTS:
                self._algorithms.add(name.lower().removeprefix("checksum."))
            elif algorithm := algorithm_of(name):
                self._algorithms.add(algorithm)
            if name == "bagit.txt" and "/" not in folder:
                self._payload += (f"{folder}{slash}data/",)

    def _skimmed(self, member: Member) -> Member:
        path = _path(member)
        name = path.rpartition("/")[2]
        needed = (
            is_control_file(name)
            or name == self._site.processing_xml_file
            or (self._keeps_xml and (name.lower().endswith(".xml") or "metadata/" in path))
            or (self._payload and not path.startswith(self._payload))
        )
        return member if needed or member.kind != "file" else member._replace(chunks=self._noted(member))

    def _noted(self, member: Member) -> Iterator[bytes]:
        digests = {name: hashlib.new(name) for name in self._algorithms}
        size = 0
        for data in member.chunks:
            size += len(data)
            for digest in digests.values():
                digest.update(data)
        note = {name: digest.hexdigest() for name, digest in digests.items()} | {"size": str(size)}
        yield self._mark + json.dumps(note).encode()

    def _note(self, path: Path) -> dict[str, str]:
        with path.open("rb") as stream:
            return dict(json.load(stream)) if stream.read(len(self._mark)) == self._mark else {}

    def _sized(self, root: Path, entry: File) -> File:
        note = {} if entry.use == DIRECTORY else self._note(root / entry.path)
        return entry._replace(size=int(note["size"])) if note else entry


def _path(member: Member) -> str:
    return member.name.removeprefix("./").lstrip("/")
