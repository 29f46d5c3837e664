"""Looking through a packed transfer without making a copy of its content.

Whatever a check may read, such as control files and a bag's tag files, is written out. Every other member is
hashed as it streams by, and only a note of its size and digests is written in its place.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from amcp.delivery.file_list import DIRECTORY, FileList
from amcp.delivery.members import Members, members_of
from amcp.delivery.unpacking import Unpacked, gather
from amcp.formats.archives.extraction import Extracted, extract
from amcp.formats.archives.model import Member
from amcp.formats.archives.reading import read_archive
from amcp.formats.bagit.validation import algorithm_of
from amcp.formats.controlfiles.checksums import ALGORITHMS
from amcp.formats.controlfiles.folder import CHECKSUM_LISTS, is_meant_as_control_file
from amcp.formats.controlfiles.found_checksums import may_hold_checksums
from amcp.formats.controlfiles.lookalikes import as_csv, lookalike_in
from amcp.formats.controlfiles.paths import is_named_as_package
from amcp.formats.problems import Problems
from amcp.formats.text import PEEKED_BYTES, start_as_text
from amcp.script import NAME_MAX, File, Site, hash_file, shorten


class Skimmer:
    def __init__(self, archive: Path, site: Site) -> None:
        self._archive = archive
        self._site = site
        self._mark = os.urandom(16)
        self._algorithms: set[str] = set()
        self._payload: tuple[str, ...] = ()
        self._keeps_xml = False
        self._scratch = Path()

    def skim(self, target: Path, problems: Problems) -> Unpacked:
        self._scratch = target.with_suffix(".package")
        self._scratch.mkdir()
        found = gather(self._archive.name, self._extract(target), target, self._site, problems)
        sized = (self._sized(found.root, entry) for entry in found.entries)
        return found._replace(entries=FileList(target.with_suffix(".sized"), sized))

    def digests(self, path: Path, algorithms: list[str]) -> list[str]:
        note = self._note(path)
        return [note[name] for name in algorithms] if note else hash_file(path, algorithms)[1]

    def members(self, path: Path) -> Members:
        """What an archive file within the transfer holds."""
        note = self._note(path)
        return Members(*note["members"]) if "members" in note else members_of(path, self._site.limits)

    def _extract(self, target: Path) -> Iterator[Extracted]:
        self._learn_what_is_needed()
        members = map(self._skimmed, read_archive(self._archive, self._site.limits))
        yield from extract(self._archive, target, self._site.limits, members=members)

    def _learn_what_is_needed(self) -> None:
        for member in read_archive(self._archive, self._site.limits):
            path = _path(member)
            folder, slash, name = path.rpartition("/")
            self._keeps_xml |= as_csv(name) == "source-metadata.csv"
            if name.lower() in CHECKSUM_LISTS and folder.endswith("metadata"):
                self._algorithms.add(name.lower().removeprefix("checksum."))
            elif member.kind == "file" and may_hold_checksums(path, partial(_start_of, member)):
                self._algorithms.update(ALGORITHMS.values())
            if algorithm := algorithm_of(name):
                self._algorithms.add(algorithm)
            if "/access/" in f"/{path}":  # to tell whether a copy has the bytes of its original
                self._algorithms.add("md5")
            if (name == "bagit.txt" or algorithm) and "/" not in folder:
                self._payload += (f"{folder}{slash}data/",)

    def _skimmed(self, member: Member) -> Member:
        if member.kind != "file":
            return member
        start = _first_bytes(member)
        member = member._replace(chunks=chain([start], member.chunks))
        return member if self._is_read(_path(member), start) else member._replace(chunks=self._noted(member))

    def _is_read(self, path: str, start: bytes) -> bool:
        name = path.rpartition("/")[2]
        return bool(
            is_meant_as_control_file(name)
            or name == self._site.processing_xml_file
            or may_hold_checksums(path, partial(start_as_text, start))
            or (self._keeps_xml and start_as_text(start).lstrip().startswith("<"))
            or (self._payload and not path.startswith(self._payload) and not is_named_as_package(name))
            or (name.lower().endswith((".csv", ".tsv", ".txt")) and lookalike_in(start_as_text(start)))
        )

    def _noted(self, member: Member) -> Iterator[bytes]:
        digests = {name: hashlib.new(name) for name in self._algorithms}
        is_package = is_named_as_package(member.name)
        # An archive file is listed from disk, one at a time. A gzip stream's member is named after it.
        copy = self._scratch / shorten(member.name.rpartition("/")[2], NAME_MAX)
        size = 0
        with copy.open("wb") if is_package else nullcontext() as stream:
            for data in member.chunks:
                size += len(data)
                for digest in digests.values():
                    digest.update(data)
                if stream:
                    stream.write(data)
        note: dict[str, object] = {name: digest.hexdigest() for name, digest in digests.items()}
        if is_package:
            note["members"] = members_of(copy, self._site.limits)
            copy.unlink()
        yield self._mark + json.dumps(note | {"size": size}).encode()

    def _note(self, path: Path) -> dict[str, Any]:
        with path.open("rb") as stream:
            return dict(json.load(stream)) if stream.read(len(self._mark)) == self._mark else {}

    def _sized(self, root: Path, entry: File) -> File:
        note = {} if entry.use == DIRECTORY else self._note(root / entry.path)
        return entry._replace(size=int(note["size"])) if note else entry


def _first_bytes(member: Member) -> bytes:
    start = b""
    while len(start) < PEEKED_BYTES and (data := next(member.chunks, None)) is not None:
        start += data
    return start


def _start_of(member: Member) -> str:
    return start_as_text(_first_bytes(member))


def _path(member: Member) -> str:
    return member.name.removeprefix("./").lstrip("/")
