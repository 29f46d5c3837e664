"""Telling what kind of transfer a delivery is."""

import re
from collections.abc import Mapping

from amcp.formats.problems import Refusal
from amcp.unit.folders import CONFIGURATION
from amcp.unit.transfer_types import BAG_TYPES, FOLDER_TYPES, PACKED_TYPES, TransferType, UnknownTypeError

LACKING_TYPES = {
    TransferType.DSPACE: "DSpace",
    TransferType.DATAVERSE: "Dataverse",
    TransferType.MAILDIR: "maildir",
    TransferType.TRIM: "TRIM",
}
ARCHIVE_ENDINGS = (".zip", ".7z", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz2", ".tbz", ".tar.xz", ".txz")

_MANIFEST = re.compile(r"manifest-(md5|sha-?\d+)\.txt")


def declared_type(text: str) -> TransferType:
    """The type that a user stated, if amcp takes transfers of that type."""
    try:
        declared = TransferType.parse(text)
    except UnknownTypeError as error:
        raise Refusal("", error.cause) from None
    refuse_lacking(declared)
    return declared


def refuse_lacking(declared: TransferType) -> None:
    if declared in LACKING_TYPES:
        raise Refusal(
            "",
            f"amcp does not take {LACKING_TYPES[declared]} transfers; as the type standard, "
            "the files would be preserved like any others",
        )


def archive_in(
    declared: str, top: Mapping[str, bool], single: bool, configuration: str = CONFIGURATION
) -> str:
    """The name of the archive that holds the transfer, among the delivery's top entries; or empty.

    A document that happens to be a zip file, such as a .docx, is not one.
    """
    names = [name for name in top if name != configuration]
    if declared in FOLDER_TYPES or len(names) != 1 or top[names[0]]:
        return ""
    if declared in PACKED_TYPES or (single and names[0].lower().endswith(ARCHIVE_ENDINGS)):
        return names[0]
    return ""


def transfer_type(declared: str, top: Mapping[str, bool], packed: bool) -> TransferType:
    """The type of an unpacked delivery. A bag without its bagit.txt is still a bag, and invalid."""
    looks_like_bag = (top.get("bagit.txt") is False and len(top) > 1) or (
        top.get("data") is True and any(map(_MANIFEST.fullmatch, top))
    )
    if declared in BAG_TYPES or (looks_like_bag and declared not in FOLDER_TYPES):
        return TransferType.ZIPPED_BAG if packed else TransferType.UNZIPPED_BAG
    return TransferType.ZIPFILE if packed else TransferType.STANDARD
