"""Where things lie in a unit. Every path is relative to the unit's directory."""

import os
from collections.abc import Callable

from amcp.script import File, Task, Unit, derive_uuid
from amcp.unit.names import free_name

# A transfer, once it is restructured
STRUCTURE = ("objects", "metadata", "logs")
CONFIGURATION = "processingMCP.xml"
BAG_TAG_FILES = "logs/BagIt"
TRANSFER_METS = "metadata/submissionDocumentation/METS.xml"
BACKLOG_NOTE = "logs/backlog.jsonl"

# Derivatives that the depositor made
ACCESS = "objects/access"
SERVICE = "objects/service"
MANUAL = "objects/manualNormalization"
READY_MADE = (ACCESS, SERVICE, MANUAL)

# A SIP
METADATA = "objects/metadata"
DOCUMENTATION = "objects/submissionDocumentation"
OCR = f"{METADATA}/OCRfiles"
THUMBNAILS = "thumbnails"
README = "README.html"
PAYLOAD_DIRECTORIES = ("objects", "logs", THUMBNAILS)

# The packages that are made of it
BAG = "AIP"
DIP = "DIP"
DIP_OBJECTS = f"{DIP}/objects"

# A premis:originalName starts with one of these, by whether the file came with the transfer or later.
TRANSFER = "%transferDirectory%"
SIP = "%SIPDirectory%"

_READY_MADE_PREFIXES = tuple(f"{folder}/" for folder in READY_MADE)


def mets_name(unit: Unit) -> str:
    return f"METS.{unit.current_uuid}.xml"


def pointer_name(uuid: str) -> str:
    return f"pointer.{uuid}.xml"


def free_path(unit: Unit, path: str, planned: Callable[[str], bool] = lambda _: False) -> str:
    """The path, with a number in its last name if it is taken on disk or by what is planned."""
    parent, slash, name = path.rpartition("/")
    prefix = parent + slash
    return prefix + free_name(
        name, lambda name: planned(prefix + name) or os.path.lexists(unit.path / prefix / name)
    )


def delivered_path(file: File) -> str:
    """Where a file that is not yet registered was delivered, with objects/ before loose content."""
    return file.path if file.path == f"objects/{file.original}" else file.original


def original_name(file: File, unit_type: str) -> str:
    """The premis:originalName of a file or directory that is about to be registered."""
    path = delivered_path(file)
    if unit_type == "Transfer":
        return TRANSFER + path
    if path.startswith((TRANSFER, SIP)):
        return path
    return (SIP if path == file.path else TRANSFER) + path


def is_ready_made(file: File) -> bool:
    """Whether the file was delivered in one of the folders for derivatives."""
    return file.path.startswith(_READY_MADE_PREFIXES)


def transfer_mets_uuid(unit: Unit) -> str:
    """The transfer METS is known by this UUID wherever it is moved."""
    return derive_uuid(unit.uuid, "transfer METS")


def without_transfer_mets(tasks: list[Task]) -> list[Task]:
    """amcp wrote that file itself and knows its format, and it can be the largest of the unit."""
    uuid = transfer_mets_uuid(tasks[0].unit)
    return [task for task in tasks if task.file.uuid != uuid]
