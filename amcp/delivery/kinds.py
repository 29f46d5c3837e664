"""Telling what kind of transfer a delivery is."""

import re
from collections.abc import Mapping

from amcp.formats.problems import Refusal
from amcp.unit.folders import CONFIGURATION

PACKED_TYPES = ("zipfile", "zipped bag")
BAG_TYPES = ("unzipped bag", "zipped bag")
FOLDER_TYPES = ("standard", "disk image")
LACKING_TYPES = {"dspace": "DSpace", "dataverse": "Dataverse", "maildir": "maildir", "trim": "TRIM"}

ARCHIVE_ENDINGS = (".zip", ".7z", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz2", ".tbz", ".tar.xz", ".txz")

_MANIFEST = re.compile(r"manifest-(md5|sha-?\d+)\.txt")


def declared_type(text: str) -> str:
    """One of Archivematica's transfer types, or empty if the kind is to be recognised."""
    name = " ".join(text.lower().replace("-", " ").replace("_", " ").split())
    known = (*FOLDER_TYPES, *PACKED_TYPES, BAG_TYPES[0])
    if name in LACKING_TYPES:
        raise Refusal(
            "",
            f"amcp does not take {LACKING_TYPES[name]} transfers; as the type standard, "
            "the files would be preserved like any others",
        )
    if name and name not in known:
        raise Refusal("", f'"{text}" is not a type of transfer; the types are {", ".join(known)}')
    return name


def archive_in(declared: str, top: Mapping[str, bool], single: bool) -> str:
    """The name of the archive that holds the transfer, among the delivery's top entries; or empty.

    A document that happens to be a zip file, such as a .docx, is not one.
    """
    names = [name for name in top if name != CONFIGURATION]
    if declared in FOLDER_TYPES or len(names) != 1 or top[names[0]]:
        return ""
    if declared in PACKED_TYPES or (single and names[0].lower().endswith(ARCHIVE_ENDINGS)):
        return names[0]
    return ""


def transfer_type(declared: str, top: Mapping[str, bool], packed: bool) -> str:
    """The type of an unpacked delivery. A bag without its bagit.txt is still a bag, and invalid."""
    looks_like_bag = (top.get("bagit.txt") is False and len(top) > 1) or (
        top.get("data") is True and any(map(_MANIFEST.fullmatch, top))
    )
    if declared in BAG_TYPES or (looks_like_bag and declared not in FOLDER_TYPES):
        return "zipped bag" if packed else "unzipped bag"
    return "zipfile" if packed else "standard"
