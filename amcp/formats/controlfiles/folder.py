"""Finding the control files in a metadata folder, and reading each with its reader."""

import os
import re
from importlib import import_module
from pathlib import Path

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
_MISNAMED = re.compile(
    r"(metadata|rights|file.labels|source.metadata)\.(csv\.\w+|xlsx?|ods|numbers|tsv)"
    r"|file.labels\.csv|source.metadata\.csv|checksums?\.(txt|csv)"
    r"|([^.].*\.(md5|sha-?\d+)|md5sums?|sha\d+sums?)(\.txt)?"
)


def is_control_file(name: str) -> bool:
    return name.lower() in _READERS


def is_meant_as_control_file(name: str) -> bool:
    return is_control_file(name) or bool(_MISNAMED.fullmatch(name.lower()))


def control_files_in(folder: Path) -> dict[str, Path]:
    try:
        with os.scandir(folder) as entries:
            return {
                entry.name: Path(entry.path)
                for entry in entries
                if is_meant_as_control_file(entry.name) and entry.is_file(follow_symlinks=False)
            }
    except (FileNotFoundError, NotADirectoryError):
        return {}


def read_folder(
    files: dict[str, Path], folder_name: str, site: Site, contents: Contents, data: ControlData
) -> None:
    """Add to `data` what these control files say, and what is wrong with them."""
    for name in sorted(files):
        if not is_control_file(name):
            cause = f"is kept but not read; the control files are {', '.join(_READERS)}"
            data.problems.warning(f"{folder_name}/{name}", cause)
    for known, reader in _READERS.items():
        for name in sorted(name for name in files if name.lower() == known):
            module, function = reader.split(":")
            read = getattr(import_module(f"{__package__}.{module}"), function)
            try:
                read(ControlFile(files[name], f"{folder_name}/{name}", site, contents, data))
            except Refusal as refusal:
                data.problems.add(refusal.problem)
