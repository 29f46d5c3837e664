"""Read every byte of what will be stored, and compare it with the checksum that each file got on arrival."""

import hashlib
import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from amcp.formats.archives.model import threads
from amcp.formats.bagit.writer import manifest_line
from amcp.script import CHUNK, Failure, File, Task, counted, drop_from_cache, flush_tree, hash_file
from amcp.unit import variables
from amcp.unit.folders import BAG, CONFIGURATION, DIP, pointer_name
from clientscripts.packaging.comparison import CHANGED, EXTRA, MISSING, Faults, disk_and_records

_IN_BAG = f"{BAG}/"
_QUEUED = 1000


def run(task: Task) -> None:
    unit = task.unit
    if not (unit.path / BAG).is_dir():
        raise Failure(f"There is no bag to verify: the unit has no folder {BAG}, which bagit_v0.0 makes.")
    flush_tree(unit.path)  # so that what is read next comes from the disk, and not from memory
    faults = Faults(task)
    files = _bagged_files(task, faults)
    if variables.AIP_FILENAME.of(unit):
        from clientscripts.packaging.packed_aip import verify_packed

        verify_packed(task, files, faults)
    else:
        _compare_with_disk(task, files, faults)
    if faults.count:
        task.fail(f"The AIP failed its verification: {faults}.")
    else:
        print(f"Verified {counted(variables.AIP_FILES.of(unit), 'file')} and the bag's tag files.")


def _bagged_files(task: Task, faults: Faults) -> Iterator[File]:
    """The bag's files, having checked that they are all there, alone, and as its manifest lists them."""
    unit = task.unit
    beside_the_bag = (
        task.site.processing_xml_file,
        CONFIGURATION,
        variables.AIP_FILENAME.of(unit),
        pointer_name(unit.current_uuid),
    )
    # Sums of the lines' hashes compare the manifest with the records in any order, and in no memory.
    recorded = 0
    for path, found, file in disk_and_records(unit.path, task.files()):
        if found == "directory":
            continue
        if not path.startswith(_IN_BAG):
            if path not in beside_the_bag and not path.startswith(f"{DIP}/"):
                _report_outsider(task, faults, path, file, is_there=found != "nothing")
        elif file is None or not file.checksum:
            if found != "nothing":
                faults.add(path.removeprefix(_IN_BAG), EXTRA)
        elif found != "file":
            faults.add(path.removeprefix(_IN_BAG), MISSING)
        else:
            if path.startswith("data/", len(_IN_BAG)):
                recorded += hash(manifest_line(file.checksum, path[len(_IN_BAG) :]))
            yield file
    name = f"manifest-{variables.CHECKSUM_ALGORITHM.of(unit)}.txt"
    if not faults.count:
        with (unit.path / BAG / name).open(
            encoding="utf-8", errors="surrogateescape", newline="\n"
        ) as manifest:
            if sum(map(hash, manifest)) != recorded:
                faults.add(name, "does not list the files and checksums that were recorded")


def _report_outsider(task: Task, faults: Faults, path: str, file: File | None, *, is_there: bool) -> None:
    if file and (file.use or file.checksum):
        faults.add(path, "is not in the bag")
    elif is_there and path.startswith(("objects/", "metadata/")):
        faults.add(path, "was added after the bag had been made, and would be lost")
    elif is_there:
        task.warn(f"{path}: was written after the bag had been made, and is not in the AIP.")


def _compare_with_disk(task: Task, files: Iterable[File], faults: Faults) -> None:
    """Large files are hashed in threads. For small ones, handing them over would cost more than it saves."""
    root = f"{task.unit.path}/"

    def is_intact(file: File) -> bool:
        if file.size < CHUNK and _digest_of_one_read(root + file.path, file) == file.checksum:
            return True
        return hash_file(root + file.path, (file.algorithm,), from_disk=True) == (file.size, [file.checksum])

    def report(file: File, intact: bool) -> None:
        if not intact:
            faults.add(file.path.removeprefix(_IN_BAG), CHANGED)

    pending: deque[tuple[File, Future[bool]]] = deque()
    with ThreadPoolExecutor(threads()) as pool:
        for file in files:
            if file.size < CHUNK:
                report(file, is_intact(file))
                continue
            pending.append((file, pool.submit(is_intact, file)))
            if len(pending) > _QUEUED:
                oldest, result = pending.popleft()
                report(oldest, result.result())
        for file, result in pending:
            report(file, result.result())


def _digest_of_one_read(path: str, file: File) -> str:
    """Quicker than reading until the end. It asks for one byte more, to notice a file that has grown."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        drop_from_cache(descriptor)
        return hashlib.new(file.algorithm, os.read(descriptor, file.size + 1)).hexdigest()
    finally:
        os.close(descriptor)
