"""Record a file's size and checksum. The checksum taken on arrival is the one that counts."""

import os

from amcp.formats.problems import EMPTY_FILE
from amcp.script import Failure, Task, hash_file, modified_at
from clientscripts.transfer.digests import is_as_recorded


def run(task: Task) -> None:
    file = task.file
    algorithm = file.algorithm or task.unit.variables["checksumAlgorithm"]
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
    detail = f'program="python"; module="hashlib.{algorithm}()"'
    task.event(file, "message digest calculation", detail=detail, note=checksum)
    if not size:
        task.warn(f"{file.path}: {EMPTY_FILE}.")
