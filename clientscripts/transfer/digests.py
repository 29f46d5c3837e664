"""What the scripts that check delivered checksums have in common."""

import os

from amcp.script import File, Task, hash_file, modified_at


def is_as_recorded(task: Task, file: File) -> bool:
    """Whether a file has a checksum, and the size and time that it had when that was taken."""
    status = os.lstat(f"{task.unit.path}/{file.path}")
    return bool(file.checksum) and (status.st_size, modified_at(status)) == (file.size, file.modified)


def digests_of(task: Task, file: File, algorithms: list[str]) -> list[str]:
    """The file's digest by each algorithm. It is read only for those that were not taken on arrival."""
    known = {file.algorithm: file.checksum} if is_as_recorded(task, file) else {}
    if unknown := [algorithm for algorithm in algorithms if algorithm not in known]:
        known.update(zip(unknown, hash_file(f"{task.unit.path}/{file.path}", unknown)[1], strict=True))
    return [known[algorithm] for algorithm in algorithms]
