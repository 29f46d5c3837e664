"""Where derivatives lie in a unit."""

from amcp.script import File, Task
from amcp.script.identifiers import derive_uuid
from clientscripts.packaging.layout import DIP, METADATA

ACCESS = "objects/access"
SERVICE = "objects/service"
MANUAL = "objects/manualNormalization"
READY_MADE = (ACCESS, SERVICE, MANUAL)

DIP_OBJECTS = f"{DIP}/objects"
THUMBNAILS = "thumbnails"
OCR = f"{METADATA}/OCRfiles"


def is_ready_made(file: File) -> bool:
    """It was delivered in one of the folders for derivatives."""
    return file.path.startswith(_READY_MADE_PREFIXES)


def without_transfer_mets(tasks: list[Task]) -> list[Task]:
    """amcp wrote that file itself and knows its format, and it can be the largest of the unit."""
    uuid = derive_uuid(tasks[0].unit.uuid, "transfer METS")
    return [task for task in tasks if task.file.uuid != uuid]


_READY_MADE_PREFIXES = tuple(f"{folder}/" for folder in READY_MADE)
