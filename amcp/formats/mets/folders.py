"""How a METS records the folders that were delivered, and how their names are told where it did not."""

from collections.abc import Iterator, Sequence

from amcp.formats.controlfiles.model import Identifier
from amcp.formats.controlfiles.paths import delivered_folder
from amcp.formats.mets import premis
from amcp.script import File
from amcp.unit.folders import DOCUMENTATION, METADATA, SIP, TRANSFER

_STRUCTURE = ("objects", "metadata", "metadata/submissionDocumentation")


def was_delivered(directory: File) -> bool:
    """False for the folders that every transfer or AIP has, and for those that amcp made."""
    if directory.use:
        return True
    name = delivered_folder(directory)
    is_filing = name == directory.path and f"{name}/".startswith((f"{METADATA}/", f"{DOCUMENTATION}/"))
    return directory.path != "objects" and not is_filing and name.removeprefix("data/") not in _STRUCTURE


def folder_entity(
    directory: File, identifiers: Sequence[Identifier], *, is_empty: bool, in_a_map: bool
) -> str:
    """The PREMIS object of a directory, if it is to have one. One in no structMap gives its own path."""
    has_uuid = bool(directory.use or identifiers or (is_empty and in_a_map))
    delivered = was_delivered(directory)
    if not has_uuid and not delivered:
        return ""
    prefix = SIP if directory.original.startswith(SIP) else TRANSFER
    return premis.folder(
        [("UUID", directory.uuid) if has_uuid else (premis.LOCAL, directory.path), *identifiers],
        f"{prefix}{delivered_folder(directory).removesuffix('/')}/",
        modified=directory.modified if delivered else 0,
        path="" if in_a_map else directory.path,
    )


def folders_above(file: File) -> Iterator[tuple[str, str]]:
    """The path and the original name of each folder below objects/ that a file lies in.

    Renaming and unpacking change names, but not how deep they lie.
    """
    path, name = file.path.rpartition("/")[0], file.original.rpartition("/")[0]
    while "/" in path and name.startswith(TRANSFER):
        yield path, name
        path, name = path.rpartition("/")[0], name.rpartition("/")[0]
