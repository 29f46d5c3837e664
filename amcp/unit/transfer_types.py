"""The kinds of transfer, by Archivematica's names for them."""

from enum import StrEnum

from amcp.errors import UsageError
from amcp.script import printable


class TransferType(StrEnum):
    UNSTATED = ""
    """amcp is to recognise the kind."""
    STANDARD = "standard"
    ZIPFILE = "zipfile"
    UNZIPPED_BAG = "unzipped bag"
    ZIPPED_BAG = "zipped bag"
    DISK_IMAGE = "disk image"
    # These are understood, so that the workflow can refuse them by name.
    DSPACE = "dspace"
    MAILDIR = "maildir"
    TRIM = "TRIM"
    DATAVERSE = "dataverse"

    @classmethod
    def parse(cls, said: str) -> "TransferType":
        """In any letter case, and with spaces, hyphens or underscores between its words."""
        words = " ".join(said.lower().replace("-", " ").replace("_", " ").split())
        for known in cls:
            if known.lower() == words:
                return known
        raise UnknownTypeError(f'There is no transfer type "{printable(said)}"; use {", ".join(OFFERED)}')

    @property
    def is_bag(self) -> bool:
        return self in BAG_TYPES


class UnknownTypeError(UsageError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}.")
        self.cause = cause


STATED_TYPES = tuple(filter(None, TransferType))
OFFERED = (TransferType.STANDARD, TransferType.ZIPFILE, TransferType.UNZIPPED_BAG, TransferType.ZIPPED_BAG)
PACKED_TYPES = (TransferType.ZIPFILE, TransferType.ZIPPED_BAG)
BAG_TYPES = (TransferType.UNZIPPED_BAG, TransferType.ZIPPED_BAG)
FOLDER_TYPES = (TransferType.STANDARD, TransferType.DISK_IMAGE)
