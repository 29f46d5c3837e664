"""Replace the archive that a transfer arrived as with the folder that it holds."""

import os

from amcp.delivery import kinds
from amcp.delivery.file_list import DIRECTORY
from amcp.delivery.restructuring import listing_of
from amcp.delivery.unpacking import gather
from amcp.formats.archives.extraction import extract
from amcp.formats.problems import Problems
from amcp.script import Task
from amcp.unit import variables
from amcp.unit.names import free_name


def run(task: Task) -> None:
    name, algorithm = variables.TRANSFER_ARCHIVE.of(task.unit), variables.CHECKSUM_ALGORITHM.of(task.unit)
    target, problems = task.temporary_path(), Problems()
    extracted = extract(task.unit.path / name, target, task.site.limits, algorithm)
    root, entries, wrapper = gather(name, extracted, target, task.site, problems)
    problems.report(task)
    task.remove(name)
    top = listing_of(root)("")
    beside = set(os.listdir(task.unit.path)) - {name}
    places = {entry: free_name(entry, lambda n: n in beside or n in top) for entry in top.keys() & beside}
    for entry in top:
        task.place(root / entry, places.get(entry, entry))
    for file in entries:
        first, slash, rest = file.path.partition("/")
        is_directory = file.use == DIRECTORY
        task.add_file(
            places.get(first, first) + slash + rest,
            original=file.original,
            size=file.size,
            modified=file.modified,
            algorithm="" if is_directory else algorithm,
            checksum=file.checksum,
            directory=is_directory,
        )
    variables.TRANSFER_FOLDER.set(task, wrapper)
    declared = variables.TRANSFER_TYPE.of(task.unit)
    variables.TRANSFER_TYPE.set(task, kinds.transfer_type(declared, top, packed=True))
