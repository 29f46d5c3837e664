"""Pairing a unit's ready-made derivatives with their originals."""

from amcp.delivery.pairing import TABLE, USES, Pair, pair_up
from amcp.formats.controlfiles.unit import contents_of
from amcp.formats.problems import Problems
from amcp.script import File, Task

__all__ = ["TABLE", "USES", "Pair", "find_pairs"]


def find_pairs(task: Task, delivered: list[File], problems: Problems) -> list[Pair]:
    """`delivered` are the files in the folders for derivatives. One that cannot be paired is warned of."""
    return pair_up(
        contents_of(task)._replace(directories=tuple, registered=True), delivered, task.site, problems
    )
