"""The pointer file: a small METS document that describes an AIP which is stored as one file."""

import re
from collections.abc import Sequence
from pathlib import Path

from amcp.formats.mets import premis
from amcp.formats.mets.agents import Agents
from amcp.formats.mets.markup import DOCUMENT_END, attribute, document_start, url
from amcp.formats.mets.sections import Sections, administrative
from amcp.script import Event, File

AIP = "Archival Information Package"


def pointer(
    archive: File,
    application: tuple[str, str],
    algorithm: str,
    events: Sequence[Event],
    agents: Agents,
    type: str,
) -> str:
    """Write the pointer file of a packed AIP.

    `application` is the name and version of what packed it; `type` is its Dublin Core type, if any.
    """
    sections = Sections(agents)
    name, version = application
    made_by = premis.element("creatingApplicationName", name) + premis.element(
        "creatingApplicationVersion", version
    )
    technical = sections.technical(premis.file_object(archive, composition_level=1, application=made_by))
    # An XML ID cannot hold everything that a name can.
    id = "file-" + re.sub(r"[^A-Za-z0-9_.-]", "_", Path(archive.path).stem)
    steps = [algorithm, "tar"] if id.endswith(".tar") else [algorithm]
    transforms = "".join(
        f'<mets:transformFile TRANSFORMTYPE="decompression" TRANSFORMORDER="{order}"'
        f' TRANSFORMALGORITHM="{step}"/>\n'
        for order, step in enumerate(steps, 1)
    )
    return (
        f'{document_start()}<mets:metsHdr CREATEDATE="{sections.created}"/>\n'
        f"{administrative('amdSec_1', technical + sections.provenance(events))}"
        f'<mets:fileSec><mets:fileGrp USE="{AIP}">\n'
        f'<mets:file ID="{id}" GROUPID="Group-{archive.uuid}" ADMID="amdSec_1">\n'
        f'<mets:FLocat xlink:href="{url(archive.path)}" LOCTYPE="OTHER" OTHERLOCTYPE="SYSTEM"/>\n'
        f"{transforms}</mets:file></mets:fileGrp></mets:fileSec>\n"
        '<mets:structMap TYPE="physical" ID="structMap_1">\n'
        f'<mets:div{attribute("TYPE", type or AIP)}><mets:fptr FILEID="{id}"/></mets:div>\n'
        f"</mets:structMap>\n{DOCUMENT_END}"
    )


def with_location(document: bytes, path: str | Path) -> bytes:
    """The pointer file of an archive that lies at this path."""
    location = f'<mets:FLocat xlink:href="{url(str(path))}"'.encode()
    return re.sub(rb'<mets:FLocat xlink:href="[^"]*"', lambda _: location, document)
