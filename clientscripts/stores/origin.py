"""The stored package that a unit is made from: an AIP that is re-ingested, or a transfer in the backlog."""

import json
from typing import NamedTuple

from amcp.script import Failure, Unit

VARIABLE = "originPackage"


class Origin(NamedTuple):
    uuid: str
    type: str
    version: int
    path: str
    algorithm: str
    checksum: str
    copies: list[str]
    """Absolute paths of the package, its replicas and their pointer files."""

    def as_variable(self) -> str:
        return json.dumps(self._asdict())


def origin_of(unit: Unit) -> Origin | None:
    text = unit.variables.get(VARIABLE)
    return Origin(**json.loads(text)) if text else None


def required_origin(unit: Unit) -> Origin:
    origin = origin_of(unit)
    if origin is None:
        raise Failure("This step is only for a unit that `amcp reingest` or `amcp backlog ingest` began.")
    return origin
