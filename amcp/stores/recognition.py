"""Recognising the packages in a store from what lies there, whoever stored them."""

import hashlib
import io
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from amcp.formats.bagit.validation import algorithm_of
from amcp.formats.mets.parsing import MetsError, Section, read_parts
from amcp.formats.mets.premis_reading import read_administrative
from amcp.stores import quad
from amcp.stores.folder import Folder
from amcp.stores.medium import Address, Medium, UnreachableError, joined
from amcp.stores.package import StoredPackage
from amcp.stores.seal import Seal, seal_of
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


def is_dip(package: Path) -> bool:
    uuid = name_and_uuid(package)[1]
    return (package / f"METS.{uuid}.xml").is_file() and (package / "objects").is_dir()


def pointer_beside(package: Path) -> Path | None:
    pointer = package.parent / pointer_name(name_and_uuid(package)[1])
    return pointer if package.is_file() and pointer.is_file() else None


def is_archive_name(key: str) -> bool:
    return bool(_EXTENSION.search(key))


def uuid_in(key: str) -> str:
    """The last UUID in the name of a package or of its draft; empty if there is none."""
    return ["", *re.findall(quad.UUID, key.rpartition("/")[2])][-1]


def seal_in_pointer(pointer: Path | bytes) -> Seal | None:
    """The archive's checksum that a pointer file gives; None if it cannot be read."""
    try:
        parts = read_parts(io.BytesIO(pointer) if isinstance(pointer, bytes) else pointer)
        sections = (part for part in parts if isinstance(part, Section))
        found = [read_administrative(element) for kind, element in sections if kind == "amdSec"]
    except (MetsError, OSError):
        return None
    files = (section.object.file for section in found if section.object)
    usable = (file for file in files if file.checksum and file.algorithm in hashlib.algorithms_guaranteed)
    return next((Seal(file.algorithm, file.checksum) for file in usable), None)


def keys_of_packages(
    medium: Medium, leave_out: Collection[str], unreadable: Callable[[Address, str], None], key: str = ""
) -> Iterator[str]:
    """The bags, DIPs and archive files in a medium, and their drafts, but for those in `leave_out`."""
    try:
        entries = medium.children(key)
    except UnreachableError as error:
        if not key:
            raise
        unreadable(medium.address(key), str(error).rstrip("."))
        return
    except OSError as error:
        unreadable(medium.address(key), f"it cannot be read ({error.strerror})")
        return
    if any(entry.name.startswith("0=ocfl") for entry in entries):
        unreadable(medium.address(key), 'it is in OCFL, so it must be a location with layout = "ocfl"')
        return
    if key and any(entry.name == "bagit.txt" for entry in entries):
        yield key
        return
    for entry in entries:
        path, inner = Path(entry.name), joined(key, entry.name)
        if str(medium.address(inner)) in leave_out or entry.name == "lost+found":
            continue
        is_package = is_archive_name(entry.name) if entry.kind == "file" else name_and_uuid(path)[1]
        if is_package or quad.is_on_its_way(path):
            if entry.kind == "file" or medium.entry(inner):  # some S3 servers go on listing an emptied folder
                yield inner
        elif entry.kind == "directory":
            yield from keys_of_packages(medium, leave_out, unreadable, inner)


def candidates(
    folder: Path, leave_out: Collection[Path], unreadable: Callable[[OSError], None]
) -> Iterator[Path]:
    """As `keys_of_packages`, for any folder."""

    def report(address: Address, cause: str) -> None:
        unreadable(OSError(0, cause, str(address)))

    try:
        for key in keys_of_packages(Folder(folder), set(map(str, leave_out)), report):
            yield folder / key
    except UnreachableError as error:
        report(folder, str(error))


def fingerprints_of(package: StoredPackage) -> set[str]:
    """Checksums of which two copies of one version share at least one, even if either is damaged."""
    if package.is_directory:
        manifests = ((name, algorithm_of(name)) for name in package.top_names())
        return {package.digest(name, algorithm) for name, algorithm in manifests if algorithm}
    seal = seal_in_pointer(package.pointer() or b"") or seal_of(package)
    return {seal.checksum} if seal else set()
