"""An OCFL 1.1 storage root: its declaration, and where each object lies in it."""

import hashlib
import json
import re
from collections.abc import Iterator

from amcp.errors import ConflictError
from amcp.script import printable
from amcp.stores.medium import Medium, joined, of_bytes

_DECLARATION = "0=ocfl_1.1"
_LAYOUT_FILE = "ocfl_layout.json"
_EXTENSION = "0003-hash-and-id-n-tuple-storage-layout"
_CONFIGURATION_FILE = f"extensions/{_EXTENSION}/config.json"
_CONFIGURATION = {
    "extensionName": _EXTENSION,
    "digestAlgorithm": "sha256",
    "tupleSize": 3,
    "numberOfTuples": 3,
}
_TUPLE = re.compile("[0-9a-f]{3}")
_URN = "urn%3auuid%3a"


def identifier_for(uuid: str) -> str:
    return f"urn:uuid:{uuid}"


def object_key(uuid: str) -> str:
    digest = hashlib.sha256(identifier_for(uuid).encode()).hexdigest()
    return joined(digest[:3], digest[3:6], digest[6:9], _URN + uuid)


def object_keys(medium: Medium, key: str = "", depth: int = 0) -> Iterator[str]:
    for entry in medium.children(key):
        if depth == 3 and entry.name.startswith(_URN) and medium.entry(joined(key, entry.name)):
            yield joined(key, entry.name)
        elif depth < 3 and _TUPLE.fullmatch(entry.name):
            yield from object_keys(medium, joined(key, entry.name), depth + 1)


def prepare(medium: Medium) -> None:
    """Make an empty place a storage root, or see that it is one of the kind that amcp writes."""
    names = {entry.name for entry in medium.children("") if not entry.name.startswith(".")} - {"lost+found"}
    if _DECLARATION in names:
        if _settings_in(medium) != _CONFIGURATION:
            raise ConflictError(
                printable(f"The OCFL root {medium.root} does not have the layout {_EXTENSION}.")
            )
        return
    # Some S3 servers go on listing a folder whose objects are gone.
    if any(map(medium.entry, names - {_LAYOUT_FILE, "extensions"})):
        raise ConflictError(printable(f"{medium.root} is neither empty nor an OCFL 1.1 storage root."))
    write_lacking(medium)


def lacking(medium: Medium) -> list[str]:
    """Those of the files that make it a storage root which are not there."""
    return [key for key in (_LAYOUT_FILE, _DECLARATION) if not medium.entry(key)]


def write_lacking(medium: Medium) -> None:
    missing = lacking(medium)
    if _LAYOUT_FILE in missing:
        layout = {
            "extension": _EXTENSION,
            "description": "Three folders from the SHA-256 of the id, then the id.",
        }
        for key, value in ((_CONFIGURATION_FILE, _CONFIGURATION), (_LAYOUT_FILE, layout)):
            medium.replace(key, of_bytes(json.dumps(value, indent=1).encode() + b"\n"))
    if _DECLARATION in missing:
        medium.replace(_DECLARATION, of_bytes(b"ocfl_1.1\n"))


def _settings_in(medium: Medium) -> dict[str, object]:
    try:
        if json.loads(medium.read(_LAYOUT_FILE))["extension"] != _EXTENSION:
            return {}
        own = json.loads(medium.read(_CONFIGURATION_FILE)) if medium.entry(_CONFIGURATION_FILE) else {}
        return dict(_CONFIGURATION | own)
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}
