"""Verifying an AIP that is packed as one file by reading it back, and writing its pointer file."""

import hashlib
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

from amcp.formats.archives.model import ArchiveError
from amcp.formats.archives.reading import read_archive
from amcp.formats.archives.writing import Packer
from amcp.formats.mets.agents import Agents
from amcp.formats.mets.pointer import pointer
from amcp.script import Event, File, Shelf, Task, drop_from_cache, flush, hash_file
from amcp.unit import variables
from amcp.unit.events import PASS, PROGRAM, EventType
from amcp.unit.folders import BAG, pointer_name
from clientscripts.packaging.comparison import CHANGED, EXTRA, MISSING, Faults
from clientscripts.packaging.compress_aip import pack, packaging_of

_POINTER_ALGORITHM = "sha256"


def verify_packed(task: Task, files: Iterable[File], faults: Faults) -> None:
    unit = task.unit
    expected: Shelf[tuple[str, int, str]] = Shelf()
    for file in files:
        path = file.path.removeprefix(f"{BAG}/")
        expected.add(path, (path, file.size, file.checksum))
    name = variables.AIP_FILENAME.of(unit)
    archive = unit.path / name
    packer = Packer(variables.COMPRESSION_PROGRAM.of(unit), variables.COMPRESSION_PROGRAM_VERSION.of(unit))
    if not faults.count and not archive.exists():
        archive, packer = pack(task)
    if not faults.count:
        flush(archive)
        with archive.open("rb") as stream:
            drop_from_cache(stream.fileno())
        with ThreadPoolExecutor(1) as pool:
            hashing = pool.submit(hash_file, archive, [_POINTER_ALGORITHM])
            try:
                _compare_members(task, archive, expected, faults)
            except ArchiveError as error:
                faults.add(name, f"cannot be read back: {error}")
    if faults.count:
        # The bag is still there, so a retry can pack it afresh once it has been mended.
        task.remove(name)
        return
    size, (checksum,) = hashing.result()
    variables.AIP_SIZE.set(task, size)
    variables.AIP_CHECKSUM_ALGORITHM.set(task, _POINTER_ALGORITHM)
    variables.AIP_CHECKSUM.set(task, checksum)
    modified = archive.stat().st_mtime_ns
    described = File(0, unit.current_uuid, name, name, "", size, modified, _POINTER_ALGORITHM, checksum)
    _write_pointer(task, described, packer)


def _compare_members(
    task: Task, archive: Path, expected: Shelf[tuple[str, int, str]], faults: Faults
) -> None:
    algorithm = variables.CHECKSUM_ALGORITHM.of(task.unit)
    for member in read_archive(archive):
        if member.kind == "directory":
            continue
        folder, _, path = member.name.partition("/")
        wanted = expected.pop(path) if folder == task.unit.path.name else None
        digest = hashlib.new(algorithm)
        for data in member.chunks:
            digest.update(data)
        if wanted != (path, member.size, digest.hexdigest()):
            faults.add(path or folder, CHANGED if wanted else EXTRA)
    for path, _, _ in expected.values():
        faults.add(path, MISSING)


def _write_pointer(task: Task, archive: File, packer: Packer) -> None:
    unit = task.unit
    packaging = packaging_of(unit)
    events = [
        Event(
            task.derive_uuid("compression"),
            EventType.COMPRESSION,
            datetime.fromtimestamp(archive.modified / 1e9, UTC).isoformat(timespec="microseconds"),
            f"program={packer.program}; algorithm={packaging.algorithm}; version={packer.version}",
            "success",
        ),
        Event(
            task.derive_uuid("fixity check"),
            EventType.FIXITY_CHECK,
            datetime.now(UTC).isoformat(timespec="microseconds"),
            PROGRAM,
            PASS,
            "Every file was read back from the archive and has the checksum that was recorded for it.",
        ),
    ]
    archive = archive._replace(format_id=packaging.format.id, format_name=packaging.format.name)
    agents = Agents(task.site, unit.answers)
    document = task.temporary_path()
    document.write_text(
        pointer(archive, packer, packaging.algorithm, events, agents, variables.AIP_TYPE.of(unit)),
        "utf-8",
    )
    task.place(document, pointer_name(unit.current_uuid))
