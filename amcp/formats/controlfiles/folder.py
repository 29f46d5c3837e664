"""Finding the control files in a metadata folder, and reading each with its reader."""

import os
from importlib import import_module
from pathlib import Path

from amcp.formats.controlfiles.lookalikes import (
    as_csv,
    is_named_as_checksum_list,
    lookalike_by_header,
    lookalike_of,
    where_to_put,
)
from amcp.formats.controlfiles.model import ControlData
from amcp.formats.controlfiles.paths import Contents
from amcp.formats.controlfiles.source import ControlFile
from amcp.formats.problems import Refusal
from amcp.script import Site

CHECKSUM_LISTS = tuple(f"checksum.{algorithm}" for algorithm in ("md5", "sha1", "sha256", "sha512"))

# In the order of reading, in which the later wins. Named, so that a transfer without XML never loads lxml.
_READERS = {
    **dict.fromkeys(CHECKSUM_LISTS, "checksums:read_checksum_list"),
    "metadata.csv": "descriptions:read_metadata_csv",
    "metadata.json": "descriptions:read_metadata_json",
    "dc.json": "descriptions:read_dc_json",
    "dublincore.xml": "xml_sections:read_dublincore_xml",
    "source-metadata.csv": "xml_sections:read_source_metadata_csv",
    "rights.csv": "rights:read_rights_csv",
    "identifiers.json": "identifiers:read_identifiers_json",
    "file_labels.csv": "labels:read_file_labels_csv",
    "mets_structmap.xml": "struct_map:read_mets_structmap_xml",
    "premis.xml": "premis_events:read_premis_xml",
}
CONTROL_FILES = tuple(_READERS)


def control_file_named(name: str) -> str:
    """The control file that a file of this name is read as, such as rights.csv for Rights.xlsx; or empty."""
    known = as_csv(name)
    return known if known in _READERS else ""


def is_control_file(name: str) -> bool:
    return bool(control_file_named(name))


def is_meant_as_control_file(name: str) -> bool:
    return is_control_file(name) or bool(lookalike_of(name)) or is_named_as_checksum_list(name)


def control_files_in(folder: Path) -> dict[str, Path]:
    """The files that are control files, or that seem meant as such by their name or their header."""
    try:
        with os.scandir(folder) as entries:
            return {
                entry.name: Path(entry.path)
                for entry in entries
                if entry.is_file(follow_symlinks=False)
                and (is_meant_as_control_file(entry.name) or lookalike_by_header(Path(entry.path)))
            }
    except (FileNotFoundError, NotADirectoryError):
        return {}


def read_folder(
    files: dict[str, Path],
    folder_name: str,
    site: Site,
    contents: Contents,
    data: ControlData,
    *,
    revises: bool = False,
) -> None:
    """Add to `data` what these control files say, and what is wrong with them.

    `revises` says that the folder was added to a SIP or to a re-ingest.
    """
    for name in sorted(files):
        if is_control_file(name) or is_named_as_checksum_list(name):
            continue
        if meant := lookalike_of(name) or lookalike_by_header(files[name]):
            data.problems.warning(f"{folder_name}/{name}", f"is kept but not read; {where_to_put(meant)}")
    for known, reader in _READERS.items():
        names = sorted(name for name in files if control_file_named(name) == known)
        # A workbook beside a CSV is nearly always what the CSV was exported from.
        read_names = [name for name in names if name.lower() == known] or names
        for name in names:
            if name not in read_names:
                data.problems.warning(f"{folder_name}/{name}", f"is kept but not read, as {read_names[0]} is")
                continue
            module, function = reader.split(":")
            read = getattr(import_module(f"{__package__}.{module}"), function)
            try:
                read(ControlFile(files[name], f"{folder_name}/{name}", site, contents, data, revises))
            except Refusal as refusal:
                data.problems.add(refusal.problem)
