"""Reading from a stored package what the catalogue and the search index need to know of it."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from amcp.formats.archives.model import ArchiveError
from amcp.formats.mets.reader import MetsError, read_mets
from amcp.script import File, Package, SearchEntry, Shelf, Site, derive_uuid
from amcp.stores import contents, recognition
from amcp.stores.entries import search_entries, transfer_descriptions
from amcp.unit.folders import OCR


class UnrecognisedError(Exception):
    """The message is a clause, to follow the path."""


class Inspected(NamedTuple):
    package: Package
    """Without its location."""
    entries: Iterator[SearchEntry]


@contextmanager
def inspected(path: Path, site: Site) -> Iterator[Inspected]:
    """Nothing is verified here. The entries can be read until the block is left."""
    if recognition.is_dip(path):
        yield Inspected(_dip(path), iter(()))
        return
    with tempfile.TemporaryDirectory(prefix="amcp-") as folder:
        try:
            if path.is_dir():
                bag, (files, size) = path, (contents.measure(path / "data")[0], contents.measure(path)[1])
            else:
                bag, size = Path(folder), path.stat().st_size
                files = contents.copy_out(path, bag, _is_needed)
            found = _bag(path, bag, size, files, site)
        except ArchiveError as error:
            raise UnrecognisedError(str(error)) from None
        except MetsError as error:
            raise UnrecognisedError(f"its METS cannot be read: {error}") from None
        yield found


def _is_needed(name: str) -> bool:
    return contents.is_mets(name) or name.startswith((f"data/{OCR}/", "data/metadata/metadata."))


def _dip(path: Path) -> Package:
    name, aip = recognition.name_and_uuid(path)
    uuid = recognition.uuid_of_folders(path)
    files, size = contents.measure(path)
    uuid = uuid if uuid not in ("", aip) else derive_uuid(aip, path.name)
    return Package(uuid, "DIP", name, "", str(path), size, files, related=aip)


def _bag(path: Path, bag: Path, size: int, count: int, site: Site) -> Inspected:
    mets = contents.find_mets(bag)
    if mets is None:
        raise UnrecognisedError("it has no METS, so it is neither an AIP nor a transfer from a backlog")
    files: Shelf[File] = Shelf()
    texts: Shelf[str] = Shelf()
    name, uuid = recognition.name_and_uuid(path)
    for record in read_mets(mets):
        if record.kind == "package":
            uuid = uuid or record.file.uuid
        elif record.kind == "file" and record.file.path:
            files.add("", record.file)
        if record.description and record.file.path != "objects":  # folders are found with their package
            key = record.file.uuid if record.kind == "file" else ""
            texts.add(key, "\n".join(value for _, value in record.description))
    in_name = contents.AIP_METS.fullmatch(f"data/{mets.name}")
    if not in_name:
        for key, text in transfer_descriptions(site, name, bag / "data", files.values).items():
            texts.add(key, text)
    package = Package(
        in_name[1] if in_name else uuid, "AIP" if in_name else "transfer", name, "", str(path), size, count
    )
    if pointer := recognition.pointer_beside(path):
        algorithm, checksum = recognition.seal_in_pointer(pointer) or ("", "")
        package = package._replace(pointer=str(pointer), algorithm=algorithm, checksum=checksum)
    return Inspected(
        package, search_entries(package, files.values(), bag / "data", lambda key: "\n".join(texts.all(key)))
    )
