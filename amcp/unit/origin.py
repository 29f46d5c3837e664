"""The stored package that a unit is made from: an AIP that is re-ingested, or a transfer in the backlog."""

from typing import NamedTuple

from amcp.script import Failure, Task
from amcp.unit.variable_kinds import Json


class Origin(NamedTuple):
    uuid: str
    type: str
    version: int
    path: str
    algorithm: str
    checksum: str
    copies: list[str]
    """The paths or URLs of the package, its replicas and their pointer files."""

    def as_variable(self) -> str:
        return ORIGIN.encode(self)


ORIGIN: Json[Origin | None] = Json(
    "originPackage",
    empty=None,
    load=lambda fields: Origin(**fields),
    dump=lambda origin: origin and origin._asdict(),
)
"""Its paths are relative to the home where they can be, so that the home can be moved."""


def origin_of(task: Task) -> Origin | None:
    """The unit's origin with absolute paths, or None for a new delivery."""
    origin, home = ORIGIN.of(task.unit), task.site.home
    if origin is None:
        return None

    def absolute(recorded: str) -> str:
        return recorded if recorded.startswith("s3://") else str(home / recorded)

    return origin._replace(path=absolute(origin.path), copies=list(map(absolute, origin.copies)))


def required_origin(task: Task) -> Origin:
    origin = origin_of(task)
    if origin is None:
        raise Failure("This step is only for a unit that `amcp reingest` or `amcp backlog ingest` began.")
    return origin
