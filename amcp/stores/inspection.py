"""Reading from a stored package what the catalogue and the search index need to know of it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from amcp.delivery.backlog_note import Note
from amcp.formats.archives.model import ArchiveError
from amcp.formats.controlfiles.model import TITLE
from amcp.formats.mets.reader import MetsError, read_accession, read_statements
from amcp.script import File, Package, SearchEntry, Shelf, Site, derive_uuid
from amcp.stores import contents, recognition
from amcp.stores.entries import search_entries, transfer_descriptions
from amcp.stores.medium import only_files
from amcp.stores.package import StoredPackage
from amcp.unit.folders import BACKLOG_NOTE, OCR
from amcp.unit.variables import ACCESSION


class UnrecognisedError(Exception):
    """The message is a clause, to follow the path."""


class Inspected(NamedTuple):
    package: Package
    """Without its location."""
    entries: Iterator[SearchEntry]


@contextmanager
def inspected(path: Path | StoredPackage, site: Site) -> Iterator[Inspected]:
    """Read what a package is. Nothing is verified. The entries can be read until the block is left."""
    package = StoredPackage.at(path) if isinstance(path, Path) else path
    aip = recognition.name_and_uuid(Path(package.name))[1]
    if package.is_directory and {f"METS.{aip}.xml", "objects"} <= set(package.top_names()):
        yield Inspected(_dip(package), iter(()))
        return
    with ExitStack() as stack:
        try:
            if package.is_directory:
                bag = stack.enter_context(package.files_here(_is_needed))
                files = size = 0
                for entry in only_files(package.entries()):
                    files += entry.name.startswith("data/")
                    size += entry.size
            else:
                bag = stack.enter_context(package.temporary_folder())
                with package.archive_here() as archive:
                    files, size = contents.copy_out(archive, bag, _is_needed), archive.stat().st_size
            found = _bag(package, bag, size, files, site)
        except ArchiveError as error:
            raise UnrecognisedError(str(error)) from None
        except MetsError as error:
            raise UnrecognisedError(f"its METS cannot be read: {error}") from None
        yield found


def _dip(stored: StoredPackage) -> Package:
    name, aip = recognition.name_and_uuid(Path(stored.name))
    # Its own UUID is only in the folders above it, or in the name of its OCFL object.
    uuid = recognition.uuid_of_folders(Path(stored.address)) or recognition.uuid_in(stored.key)
    uuid = uuid if uuid not in ("", aip) else derive_uuid(aip, stored.name)
    sizes = [entry.size for entry in only_files(stored.entries())]
    return Package(uuid, "DIP", name, "", str(stored.address), sum(sizes), len(sizes), related=aip)


def _is_needed(name: str) -> bool:
    return contents.is_mets(name) or name.startswith(
        (f"data/{OCR}/", "data/metadata/metadata.", f"data/{BACKLOG_NOTE}")
    )


def _bag(stored: StoredPackage, bag: Path, size: int, count: int, site: Site) -> Inspected:
    mets = contents.find_mets(bag)
    if mets is None:
        raise UnrecognisedError("it has no METS, so it is neither an AIP nor a transfer from a backlog")
    files: Shelf[File] = Shelf()
    texts: Shelf[str] = Shelf()
    name, uuid = recognition.name_and_uuid(Path(stored.name))
    given_name = ""
    for record, said in read_statements(mets):
        if record.kind == "package":
            uuid, given_name = uuid or record.file.uuid, said.delivered_name
            texts.add(TITLE, next((value for key, value in record.description if key == "title"), ""))
        elif record.kind == "file" and record.file.path:
            files.add("", record.file)
        if record.description and record.file.path != "objects":  # folders are found with their package
            key = record.file.uuid if record.kind == "file" else ""
            texts.add(key, "\n".join(value for _, value in record.description))
    in_name = contents.AIP_METS.fullmatch(f"data/{mets.name}")
    accession = read_accession(mets)
    if not in_name:
        if deposit := Note(bag / "data" / BACKLOG_NOTE, uuid).deposit:
            given_name, accession = deposit.name, deposit.variables.get(ACCESSION.name, "")
        for key, text in transfer_descriptions(site, name, bag / "data", files.values).items():
            texts.add(key, text)
    package = Package(
        in_name[1] if in_name else uuid,
        "AIP" if in_name else "transfer",
        name,
        "",
        str(stored.address),
        size,
        count,
    )
    if (pointer := stored.pointer()) is not None:
        algorithm, checksum = recognition.seal_in_pointer(pointer) or ("", "")
        package = package._replace(
            pointer=str(stored.medium.address(stored.pointer_key)), algorithm=algorithm, checksum=checksum
        )
    return Inspected(
        package,
        search_entries(
            package,
            files.values(),
            bag / "data",
            lambda key: "\n".join(texts.all(key)).strip(),
            given_name,
            accession,
        ),
    )
