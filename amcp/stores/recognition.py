"""Recognising the packages in a store from what lies there, whoever stored them."""

import hashlib
import os
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from amcp.formats.mets.parsing import MetsError, Section, read_parts
from amcp.formats.mets.premis_reading import read_administrative
from amcp.stores import quad
from amcp.stores.fixity import Seal
from amcp.unit.folders import pointer_name

_EXTENSION = re.compile(r"\.(7z|zip|tgz|tar(\.(gz|bz2|xz))?)$")
_NAME_AND_UUID = re.compile(rf"(?:(.*)-)?({quad.UUID})", re.DOTALL)
_QUADS = re.compile(r"(?:^|/)((?:[0-9a-f]{4}/){8})[^/]+$")


def folder_name(package: Path) -> str:
    """The name of its top folder, which is its own without an archive's extension."""
    return _EXTENSION.sub("", package.name)


def name_and_uuid(package: Path) -> tuple[str, str]:
    """The UUID is empty if the name does not end in one."""
    found = _NAME_AND_UUID.fullmatch(folder_name(package))
    return (found[1] or found[2], found[2]) if found else (folder_name(package), "")


def uuid_of_folders(package: Path) -> str:
    """What the eight folders above it spell, if it lies in such."""
    found = _QUADS.search(str(package))
    digits = found[1].replace("/", "") if found else ""
    return digits and "-".join((digits[:8], digits[8:12], digits[12:16], digits[16:20], digits[20:]))


def version_of(package: Path) -> int | None:
    """None for a current version."""
    folder = package.parent
    return int(folder.name) if folder.parent.name == quad.VERSIONS and folder.name.isdecimal() else None


def is_dip(package: Path) -> bool:
    uuid = name_and_uuid(package)[1]
    return (package / f"METS.{uuid}.xml").is_file() and (package / "objects").is_dir()


def pointer_beside(package: Path) -> Path | None:
    pointer = package.parent / pointer_name(name_and_uuid(package)[1])
    return pointer if package.is_file() and pointer.is_file() else None


def seal_in_pointer(pointer: Path) -> Seal | None:
    try:
        sections = (part for part in read_parts(pointer) if isinstance(part, Section))
        found = [read_administrative(element) for kind, element in sections if kind == "amdSec"]
    except (MetsError, OSError):
        return None
    files = (section.object.file for section in found if section.object)
    usable = (file for file in files if file.checksum and file.algorithm in hashlib.algorithms_guaranteed)
    return next((Seal(file.algorithm, file.checksum) for file in usable), None)


def candidates(
    folder: Path, leave_out: Collection[Path], unreadable: Callable[[OSError], None]
) -> Iterator[Path]:
    """Bags, DIPs and archives below a folder."""
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        unreadable(error)
        return
    for path in (folder / name for name in names):
        if path in leave_out:
            continue
        if quad.is_on_its_way(path):
            yield path
        elif os.path.isfile(path):
            if _EXTENSION.search(path.name):
                yield path
        elif os.path.isfile(path / "bagit.txt") or name_and_uuid(path)[1]:
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from candidates(path, leave_out, unreadable)
