"""Record a file's size and checksum. The checksum taken on arrival is the one that counts."""

import os

from amcp.formats.problems import EMPTY_FILE
from amcp.script import Failure, Task, hash_file, modified_at
from amcp.unit import variables
from amcp.unit.events import record_digest
from clientscripts.transfer.digests import is_as_recorded


def run(task: Task) -> None:
    file = task.file
    algorithm = file.algorithm or variables.CHECKSUM_ALGORITHM.of(task.unit)
    size, checksum = file.size, file.checksum
    path = f"{task.unit.path}/{file.path}"
    if not is_as_recorded(task, file):
        size, (checksum,) = hash_file(path, [algorithm])
        if file.checksum and checksum != file.checksum:
            if file.use not in ("metadata", "submissionDocumentation"):
                raise Failure(f"{file.path} has changed since it arrived.")
            task.warn(f"{file.path}: was edited after it arrived; it had the {algorithm} {file.checksum}.")
        if checksum != file.checksum:
            task.update(
                file, size=size, modified=modified_at(os.lstat(path)), algorithm=algorithm, checksum=checksum
            )
    record_digest(
        task, file if checksum == file.checksum else file._replace(algorithm=algorithm, checksum=checksum)
    )
    if not size:
        task.warn(f"{file.path}: {EMPTY_FILE}.")
