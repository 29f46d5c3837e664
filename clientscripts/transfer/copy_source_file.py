"""Copy one file of the source and take its checksum, in one pass."""

import os

from amcp.script import Failure, Task, copy_and_hash, modified_at
from amcp.unit import variables
from clientscripts.transfer.list_source import source_of


def run(task: Task) -> None:
    if task.unit.source_url:
        from clientscripts.transfer.bucket_source import copy_object

        copy_object(task)
        return
    file, source = task.file, source_of(task)
    single = variables.DELIVERED_AS_FILE.of(task.unit)
    origin = os.path.realpath(source) if single else f"{source}/{file.original}"
    algorithm = variables.CHECKSUM_ALGORITHM.of(task.unit)
    temporary = str(task.temporary_path())
    try:
        status, checksum = copy_and_hash(origin, temporary, algorithm)
    except OSError as error:
        raise Failure(f"{origin} could not be copied: {error.strerror}.") from error
    if (status.st_size, modified_at(status)) != (file.size, file.modified):
        raise source_changed(origin, "changed")
    # Not a planned change: the rename is atomic, and doing it twice gives the same file.
    os.rename(temporary, f"{task.unit.path}/{file.path}")
    task.update(file, algorithm=algorithm, checksum=checksum)


def source_changed(path: str, what: str) -> Failure:
    return Failure(
        f"{path} {what} while the source was being copied; start again when the source is at rest."
    )
