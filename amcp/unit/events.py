"""The PREMIS events that amcp records, in Archivematica's words."""

from enum import StrEnum

from amcp import __version__
from amcp.script import File, Task, event_detail

PROGRAM = event_detail("amcp", __version__)
ACCESSION_NOTE = "accession#"  # begins the note of a `registration` event
PASS = "Pass"
"""The outcome of a fixity check or a virus check that found nothing wrong."""
FAIL = "Fail"
MANUAL_DETAIL = "manual normalization"
MANUAL_ACCESS_DETAIL = "manual normalization for access"


class EventType(StrEnum):
    INGESTION = "ingestion"
    REGISTRATION = "registration"
    DIGEST = "message digest calculation"
    FIXITY_CHECK = "fixity check"
    VIRUS_CHECK = "virus check"
    FILENAME_CHANGE = "filename change"
    FORMAT_IDENTIFICATION = "format identification"
    UNPACKING = "unpacking"
    VALIDATION = "validation"
    NORMALIZATION = "normalization"
    CREATION = "creation"
    TRANSCRIPTION = "transcription"
    MODIFICATION = "modification"
    METADATA_MODIFICATION = "metadata modification"
    FILE_REMOVED = "file removed"
    DELETION = "deletion"
    COMPRESSION = "compression"
    PLACEMENT_IN_BACKLOG = "placement in backlog"
    REMOVAL_FROM_BACKLOG = "removal from backlog"
    REINGESTION = "reingestion"


def record_digest(task: Task, file: File) -> None:
    """Record that the file's checksum was calculated."""
    detail = f'program="python"; module="hashlib.{file.algorithm}()"'
    task.event(file, EventType.DIGEST, detail=detail, note=file.checksum)


def record_fixity_check(task: Task, file: File, note: str) -> None:
    """Record that the file matches a checksum which came with it. The note says which."""
    task.event(file, EventType.FIXITY_CHECK, detail=PROGRAM, outcome=PASS, note=note)
