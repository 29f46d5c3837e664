"""What the search index is told about a package and its files."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from amcp.formats.controlfiles.model import PACKAGE, TITLE
from amcp.script import MIB, File, Package, SearchEntry, Site
from amcp.stores.quad import UUID
from amcp.unit.folders import OCR

_TEXT_BYTES = 4 * MIB


def search_entries(
    package: Package,
    files: Iterable[File],
    payload: Path,
    description_of: Callable[[str], str],
    given_name: str = "",
    accession: str = "",
) -> Iterator[SearchEntry]:
    """Paths lead from `payload` to the files. Descriptions are asked for by UUID, and by "" for the package.

    The package's own entry comes last, so that an index which has it is complete.
    """
    transcriptions = _transcriptions(payload)
    for file in files:
        text = description_of(file.uuid)
        if transcriptions:
            text = "\n".join([text, *map(_text_of, transcriptions.get(file.uuid, ()))]).strip()
        yield SearchEntry(
            package.uuid,
            file.uuid,
            f"data/{file.path}",
            file.original,
            file.use,
            file.size,
            file.checksum,
            file.format_id,
            file.format_name,
            text,
        )
    name, about = given_name or package.name, description_of(PACKAGE)
    own = SearchEntry(package.uuid, "", "", name, "", package.size, package.checksum, "", "", about)
    yield own._replace(title=description_of(TITLE), accession=accession, name=package.name)


def transfer_descriptions(
    site: Site, name: str, payload: Path, files: Callable[[], Iterable[File]]
) -> dict[str, str]:
    """A transfer METS has no descriptive metadata, so it is read from the transfer's control files."""
    from amcp.delivery.searchable import described_texts

    return described_texts(site, name, payload, files)


def _transcriptions(payload: Path) -> dict[str, list[Path]]:
    """OCR text by the file that it was read from, whose UUID ends its name. That file is what is sought."""
    found: dict[str, list[Path]] = {}
    for path in sorted((payload / OCR).glob("*.txt")):
        if (uuids := re.findall(UUID, path.name)) and path.is_file() and not path.is_symlink():
            found.setdefault(uuids[-1], []).append(path)
    return found


def _text_of(path: Path) -> str:
    with path.open("rb") as stream:
        return stream.read(_TEXT_BYTES).decode(errors="replace")
