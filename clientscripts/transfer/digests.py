"""What the scripts that check delivered checksums have in common."""

import os

from amcp import __version__
from amcp.script import File, Task, hash_file, modified_at

PROGRAM = f'program="amcp"; version="{__version__}"'


def is_as_recorded(task: Task, file: File) -> bool:
    """Its checksum has been taken, and neither its size nor its time has changed since."""
    status = os.lstat(f"{task.unit.path}/{file.path}")
    return bool(file.checksum) and (status.st_size, modified_at(status)) == (file.size, file.modified)


def digests_of(task: Task, file: File, algorithms: list[str]) -> list[str]:
    """The file is read only for what its checksum on arrival does not tell."""
    known = {file.algorithm: file.checksum} if is_as_recorded(task, file) else {}
    if unknown := [algorithm for algorithm in algorithms if algorithm not in known]:
        known.update(zip(unknown, hash_file(f"{task.unit.path}/{file.path}", unknown)[1], strict=True))
    return [known[algorithm] for algorithm in algorithms]
