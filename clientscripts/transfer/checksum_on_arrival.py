"""Take the checksum of a file that arrived without being copied. The AIP is verified against it."""

from amcp.script import Task, hash_file
from amcp.unit import variables


def run(task: Task) -> None:
    if not task.file.checksum:
        algorithm = variables.CHECKSUM_ALGORITHM.of(task.unit)
        size, (checksum,) = hash_file(f"{task.unit.path}/{task.file.path}", [algorithm])
        task.update(task.file, size=size, algorithm=algorithm, checksum=checksum)
