"""Unpack one package into a folder beside it. With the argument True, the package is then deleted."""

import json
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from amcp.formats.archives.extraction import Extracted
from amcp.formats.archives.model import ArchiveError
from amcp.policy.model import Command, CommandError
from amcp.policy.reading import policy_of
from amcp.policy.running import run_for_task
from amcp.script import (
    NAME_MAX,
    Limits,
    Task,
    counted,
    hash_file,
    printable,
    read_rows,
    remove_tree,
    shorten,
    walk,
)
from amcp.unit import variables
from amcp.unit.events import EventType, record_digest
from amcp.unit.folders import TRANSFER, is_ready_made
from clientscripts.preservation.rules import applicable, count, give_up, require_programs

LOG = "logs/extractContents.log"

# A document that Siegfried takes for a mere zip still shows itself by its extension or by a member.
_DOCUMENT_EXTENSIONS = (".docx", ".docm", ".xlsx", ".xlsm", ".pptx", ".odt", ".ods", ".odp", ".odg", ".epub")
_DOCUMENT_MEMBERS = {"[Content_Types].xml", "mimetype"}
# Under any other extension, packing is a part of the file's own format: .svgz, .kmz, .jar, .gnumeric.
_PACKAGE_EXTENSION = re.compile(r"(\.(zipx?|7z|g?tar|t?gz|gzip|t?bz2?|bzip2|tb2|t?xz|rar|iso|\d+))?")
_COMPRESSED_BY_DESIGN = (".warc.gz", ".arc.gz", ".nii.gz", ".vcf.gz", ".svg.gz")


def run(task: Task) -> None:
    package, current = task.file, variables.EXTRACTION_ROUND.of(task.unit)
    parent, _, name = package.path.rpartition("/")
    folder = f"{parent}/{shorten(name, NAME_MAX - 9)}-{package.uuid[:8]}"
    rules = applicable(task, policy_of(task), "extract")
    if not rules or package.number <= current.after or is_ready_made(package):
        return
    if (task.unit.path / folder).exists() or _is_document(task.path):  # the folder is from an earlier ingest
        return
    ((rule, command),) = rules
    target, listing = task.temporary_path(), task.temporary_path(".json")
    try:
        if current.depth > (deepest := task.site.limits.package_depth):
            raise CommandError(f"it lies inside {counted(deepest, 'package')} (limits.package_depth)")
        limits = current.limits_for(package, task.site.limits)
        limits = limits._replace(path_bytes=limits.path_bytes - len(os.fsencode(folder)))
        # Listed on disk first, so that a package which breaks half-way leaves no record.
        with listing.open("w", encoding="ascii") as stream:
            stream.writelines(
                f"{json.dumps([member])}\n" for member in _unpack(task, command, target, limits)
            )
    except (ArchiveError, CommandError) as error:
        remove_tree(target)
        count(task, rule, succeeded=False)
        give_up(task, f"{package.path} was not unpacked and is kept as it is, because {error}.", error)
    else:
        count(task, rule, succeeded=True)
        _record(task, map(Extracted._make, read_rows(listing)), target, folder)


def _is_document(path: Path) -> bool:
    extension = path.suffix.lower()
    if extension != ".zip" and extension not in _DOCUMENT_EXTENSIONS:
        with suppress(Exception), zipfile.ZipFile(path) as archive:  # unpacking will say what is wrong
            return not _DOCUMENT_MEMBERS.isdisjoint(archive.namelist())
    return extension in _DOCUMENT_EXTENSIONS


def _is_named_as_package(name: str) -> bool:
    extension = os.path.splitext(name := name.lower())[1]
    return bool(_PACKAGE_EXTENSION.fullmatch(extension)) and not name.endswith(_COMPRESSED_BY_DESIGN)


def _unpack(task: Task, command: Command, target: Path, limits: Limits) -> Iterator[Extracted]:
    require_programs(command)
    algorithm = variables.CHECKSUM_ALGORITHM.of(task.unit)
    if command.builtin:
        yield from command.function()(task.path, target, limits, algorithm)
        return
    target.mkdir()
    values = {"inputFile": str(task.path), "outputDirectory": str(target)}
    run_for_task(task, command, values, list(values.values()))
    size = 0
    for number, (path, entry) in enumerate(walk(target), 1):
        if entry.is_dir(follow_symlinks=False):
            yield Extracted(path, path, directory=True)
        elif entry.is_file(follow_symlinks=False):
            length, (checksum,) = hash_file(entry.path, [algorithm])
            size += length
            yield Extracted(path, path, False, length, entry.stat().st_mtime_ns, checksum)
        else:
            os.unlink(entry.path)
            yield Extracted("", path, warning="is a link, pipe or device and was not extracted")
        if number > limits.package_members or size > limits.package_bytes:
            raise CommandError("it expands past limits.package_members or limits.package_bytes")


def _record(task: Task, members: Iterator[Extracted], target: Path, folder: str) -> None:
    package = task.file
    algorithm = variables.CHECKSUM_ALGORITHM.of(task.unit)
    source = f"Unpacked from: {package.path} ({package.uuid})"
    delivered = package.original.removeprefix(TRANSFER)  # a directory gets the prefix with its UUID
    files = directories = left_out = 0
    for member in members:
        path = f"{folder}/{member.path}"
        if member.warning:
            task.warn(f"{member.name} in {package.path} {member.warning}.", group="package members")
        if not member.path:
            left_out += 1
        elif member.directory:
            directories += 1
            task.add_file(path, original=f"{delivered}/{member.name}", directory=True)
        else:
            files += 1
            file = task.add_file(
                path,
                original=f"{package.original}/{member.name}",
                use="original",
                size=member.size,
                modified=member.modified,
                algorithm=algorithm,
                checksum=member.checksum,
            )
            task.event(file, EventType.UNPACKING, detail=source)
            record_digest(task, file)
    if files or directories:
        task.add_file(folder, original=delivered, directory=True)
        task.place(target, folder)
    task.append(LOG, printable(f"Unpacked {counted(files, 'file')} from {package.path} to {folder}") + "\n")
    if task.arguments == ["True"] and not _is_named_as_package(package.name):
        task.warn(f"{package.path} is not deleted, because it is a compressed document and no mere package.")
    elif task.arguments == ["True"]:
        _delete(task, is_whole=bool(files) and not left_out)


def _delete(task: Task, *, is_whole: bool) -> None:
    package = task.file
    if not is_whole:
        task.warn(f"{package.path} is not deleted, because its members as unpacked cannot stand for it.")
        return
    task.event(package, EventType.FILE_REMOVED, detail="deleted after its contents were unpacked")
    task.remove(package.path)
    fixity = f"{package.uuid}; {package.algorithm} {package.checksum}"
    task.append(LOG, printable(f"Deleted {package.path} ({fixity})") + "\n")
