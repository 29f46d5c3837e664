"""The stored package that a unit is made from: an AIP that is re-ingested, or a transfer in the backlog."""

import json
from typing import NamedTuple

from amcp.script import Failure, Task

VARIABLE = "originPackage"


class Origin(NamedTuple):
    uuid: str
    type: str
    version: int
    path: str
    algorithm: str
    checksum: str
    copies: list[str]
    """The paths of the package, its replicas and their pointer files."""

    def as_variable(self) -> str:
        """Give it paths that are relative to the home where they can be, so that the home can be moved."""
        return json.dumps(self._asdict())


def origin_of(task: Task) -> Origin | None:
    """With absolute paths."""
    text = task.unit.variables.get(VARIABLE)
    if not text:
        return None
    origin, home = Origin(**json.loads(text)), task.site.home
    return origin._replace(path=str(home / origin.path), copies=[str(home / path) for path in origin.copies])


def required_origin(task: Task) -> Origin:
    origin = origin_of(task)
    if origin is None:
        raise Failure("This step is only for a unit that `amcp reingest` or `amcp backlog ingest` began.")
    return origin
