"""The transfer METS and the AIP METS."""

from collections.abc import Sequence

from amcp.formats.controlfiles.model import PACKAGE, ControlData, Rights, Statements, Withdrawal
from amcp.formats.mets import premis
from amcp.formats.mets.agents import Agents
from amcp.formats.mets.contents import Contents
from amcp.formats.mets.folders import folder_entity
from amcp.formats.mets.lineage import Lineage
from amcp.formats.mets.markup import DOCUMENT_END, attribute, document_start, text
from amcp.formats.mets.output import HashedOutput
from amcp.formats.mets.sections import Metadata, Sections, administrative, descriptions
from amcp.formats.mets.structure import Structure
from amcp.script import File, History, Task
from amcp.unit import variables
from amcp.unit.facts import RECORDED_DATE

_CHECKSUM_TYPES = {"md5": "MD5", "sha1": "SHA-1", "sha256": "SHA-256", "sha512": "SHA-512"}


class Writer:
    """What every kind of document does with a file and with a directory."""

    def __init__(self, task: Task, contents: Contents, control: ControlData, output: HashedOutput) -> None:
        self.task = task
        self.contents = contents
        self.control = control
        self.output = output
        self.sections = Sections(Agents.of_task(task))
        self.lineage = Lineage(task.history)
        self.used_withdrawals: set[Withdrawal] = set()

    def structure(self, *, normative: bool) -> Structure:
        empty = sorted(self.contents.empty_directories) if normative else None
        return Structure(self.task.temporary_path(), self.task.unit.path.name, empty)

    def write_description(self, metadata: Metadata) -> str:
        id = self.sections.new_id("dmdSec")
        self.output.write(self.sections.wrap("dmdSec", id, metadata, self.sections.dated("original")))
        return id

    def write_entity(self, entity: str) -> str:
        return self.write_description(Metadata("PREMIS:OBJECT", "", entity))

    def write_administrative(self, content: str) -> str:
        id = self.sections.new_id("amdSec")
        self.output.write(administrative(id, content))
        return id

    def statements(self, history: History) -> Statements:
        """What is to be said of a file."""
        return self.control.about(
            history.file, self.lineage.sources_of(history) if self.control.rights else ()
        )

    def write_history(
        self, history: History, said: Statements | None = None, ended: Sequence[Rights] = ()
    ) -> str:
        file, events, facts = history
        said = said or self.statements(history)
        content = self.sections.technical(
            premis.file_object(
                file,
                said.identifiers,
                premis.characterization(facts) if facts else (),
                self.contents.relationships(file),
                date=facts.get(RECORDED_DATE, ""),
            )
        )
        if ended:
            content += self.sections.rights(file, ended, "superseded")
        if said.rights:
            content += self.sections.rights(file, said.rights)
        return self.write_administrative(content + self.sections.provenance(events))

    def list_file(self, structure: Structure, file: File, id: str, admid: str, attributes: str) -> None:
        group = f' GROUPID="Group-{file.source_uuid or file.uuid}" ADMID="{admid}"'
        structure.add_file(file.use, id, group + attributes, file.path)

    def entity(self, directory: File, *, normative: bool = True) -> str:
        """The PREMIS object of a directory, if it is to have one. Only a `normative` map has empty ones."""
        is_empty = directory.path in self.contents.empty_directories
        identifiers = self.control.identifiers.get(directory.uuid, ())
        return folder_entity(directory, identifiers, is_empty=is_empty, in_a_map=normative or not is_empty)

    def needs_normative_map(self) -> bool:
        """An empty directory that someone described would otherwise take its description with it."""
        return any(
            directory.uuid in self.control.identifiers
            or any(found.xml for found in descriptions(self.control, directory.uuid))
            for directory in self.contents.directories
            if directory.path in self.contents.empty_directories
        )


class TransferWriter(Writer):
    def write(self) -> None:
        unit = self.task.unit
        accession = variables.ACCESSION.of(unit)
        self.output.write(
            f"{document_start(attribute('OBJID', unit.uuid))}"
            f'<mets:metsHdr CREATEDATE="{self.sections.created}">'
            '<mets:agent ROLE="CREATOR" TYPE="OTHER" OTHERTYPE="SOFTWARE">'
            f"<mets:name>{text(self.task.site.pipeline_uuid)}</mets:name>"
            "<mets:note>amcp pipeline UUID</mets:note></mets:agent>"
        )
        if accession:
            self.output.write(f'<mets:altRecordID TYPE="Accession ID">{text(accession)}</mets:altRecordID>')
        self.output.write("</mets:metsHdr>\n")
        with self.structure(normative=True) as structure:
            self._write_directories(structure)
            for history in self.task.history():
                file = history.file
                if self.contents.lists(file):
                    checksum = (
                        f' CHECKSUM="{file.checksum}" CHECKSUMTYPE="{_CHECKSUM_TYPES.get(file.algorithm)}"'
                    )
                    id = f"file-{file.uuid}"
                    self.list_file(
                        structure, file, id, self.write_history(history), file.checksum and checksum
                    )
                    structure.add_item(file.path, id, "", "")
            structure.write(self.output)
        self.output.write(DOCUMENT_END)

    def _write_directories(self, structure: Structure) -> None:
        empty = self.contents.empty_directories
        for directory in self.contents.directories:
            if directory.path in empty:
                id = self.write_entity(self.entity(directory))
                structure.references[directory.path] = attribute("DMDID", id)
        for directory in self.contents.directories:
            if directory.path not in empty and (entity := self.entity(directory)):
                id = self.write_administrative(self.sections.technical(entity))
                structure.references[directory.path] = attribute("ADMID", id)


class AipWriter(Writer):
    def write(self, document_empty_directories: bool) -> None:
        unit = self.task.unit
        self.output.write(f'{document_start()}<mets:metsHdr CREATEDATE="{self.sections.created}"/>\n')
        normative = document_empty_directories or self.needs_normative_map()
        with self.structure(normative=normative) as structure:
            identifiers = self.control.identifiers.get(PACKAGE, ())
            package = premis.intellectual_entity(unit.current_uuid, unit.path.name, identifiers, unit.name)
            structure.references[""] = attribute("DMDID", self.write_entity(package))
            described = {
                key: " ".join(
                    self.write_description(found) for found in descriptions(self.control, key) if found.xml
                )
                for key in {**self.control.descriptions, **self.control.xml_sections}
            }
            self._write_directories(structure, described, normative=normative)
            if source := self.sections.source(self.control.bag_info, self.contents.source_metadata):
                structure.references["objects"] += attribute("ADMID", self.write_administrative(source))
            for history in self.task.history():
                file = history.file
                if self.contents.lists(file):
                    dmdid = attribute("DMDID", described[file.uuid]) if file.uuid in described else ""
                    id, said = f"file-{file.uuid}", self.statements(history)
                    self.list_file(structure, file, id, self.write_history(history, said), dmdid)
                    structure.add_item(file.path, id, said.label, dmdid)
            structure.write(self.output)
        self.output.write("".join(self.control.struct_maps) + DOCUMENT_END)

    def _write_directories(self, structure: Structure, described: dict[str, str], *, normative: bool) -> None:
        structure.references["objects"] = attribute("DMDID", described.get(PACKAGE, ""))
        for directory in self.contents.directories:
            entity = self.entity(directory, normative=normative)
            ids = [entity and self.write_entity(entity), described.get(directory.uuid)]
            if directory.path == "objects":
                ids.append(described.get(PACKAGE))
            if any(ids):
                structure.references[directory.path] = attribute("DMDID", " ".join(filter(None, ids)))
