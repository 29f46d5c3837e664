"""What the archive files within a delivery hold, for a check that unpacks nothing."""

from collections.abc import Callable, Iterator
from itertools import chain, repeat
from pathlib import Path
from typing import NamedTuple

from amcp.delivery.file_list import DIRECTORY, FileList
from amcp.delivery.misplaced import warn_of_packed
from amcp.delivery.survey import refuse_too_many_unpacked
from amcp.formats.archives.model import ArchiveError
from amcp.formats.archives.reading import read_archive
from amcp.formats.controlfiles.paths import Contents, containers_of, delivered_name, is_named_as_package
from amcp.formats.problems import Problems, Refusal
from amcp.script import File, Limits, Site, derive_uuid
from amcp.unit.folders import TRANSFER, is_ready_made


class Members(NamedTuple):
    files: list[str]
    directories: list[str]
    fault: str = ""
    """Why a run would not unpack it, as a clause."""


def members_of(archive: Path, limits: Limits) -> Members:
    files = []
    directories: set[str] = set()
    try:
        for member in read_archive(archive, limits):
            name = "/".join(part for part in member.name.split("/") if part not in ("", "."))
            directories.update(containers_of(name))
            if member.kind == "file":
                files.append(name)
            elif member.kind == "directory" and name:
                directories.add(name)
    except ArchiveError as error:
        return Members([], [], str(error))
    return Members(files, sorted(directories))


def with_members(
    contents: Contents, list_members: Callable[[Path], Members], site: Site, spool: Path, problems: Problems
) -> Contents:
    """The contents as they will be once their archive files are unpacked. Those within them stay closed."""
    opened: set[str] = set()

    def members() -> Iterator[File]:
        for package in contents.files():
            if (
                not contents.is_content(package)
                or not is_named_as_package(package.path)
                or is_ready_made(package)
            ):
                continue
            found = list_members(contents.location(package))
            opened.add(package.uuid)
            if found.fault:
                problems.warning(package.path, f"is not unpacked and is kept as it is, because {found.fault}")
                continue
            named = chain(
                zip(["", *found.directories], repeat(DIRECTORY)), zip(found.files, repeat("original"))
            )
            for name, use in named:
                path = f"{package.path}-{package.uuid[:8]}/{name}".rstrip("/")
                original = f"{TRANSFER}{delivered_name(package)}/{name}".rstrip("/")
                yield File(-1, derive_uuid(package.uuid, name), path, original, use)

    inside = FileList(spool, members())
    unpacked = contents._replace(
        files=lambda: chain(contents.files(), (file for file in inside if file.use != DIRECTORY)),
        directories=lambda: chain(contents.directories(), (row for row in inside if row.use == DIRECTORY)),
        is_opened=lambda file: file.uuid in opened,
    )
    if opened:
        warn_of_packed((file for file in inside if file.use != DIRECTORY), problems)
        folders = (row for row in unpacked.directories() if row.path.startswith("objects/"))
        try:
            refuse_too_many_unpacked(
                sum(1 for _ in chain(filter(unpacked.is_content, unpacked.files()), folders)), site.limits
            )
        except Refusal as refusal:
            problems.add(refusal.problem)
    return unpacked
