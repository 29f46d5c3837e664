"""The METS of a re-ingested AIP: every old section is kept, and what has changed is added and marked."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path

from lxml import etree

from amcp.formats.controlfiles.model import PACKAGE, ControlData, Rights
from amcp.formats.mets import premis
from amcp.formats.mets.contents import Contents
from amcp.formats.mets.markup import DOCUMENT_END, attribute, document_start
from amcp.formats.mets.output import HashedOutput
from amcp.formats.mets.parsing import METS, Element, MetsError, Section, read_parts
from amcp.formats.mets.premis_reading import (
    PremisObject,
    content_of,
    is_current,
    read_administrative,
    read_object,
)
from amcp.formats.mets.previous import Previous, serialized
from amcp.formats.mets.sections import Metadata, administrative, descriptions
from amcp.formats.mets.structure import DELETED, Structure
from amcp.formats.mets.writer import Writer
from amcp.script import Event, File, History, Shelf, Task, derive_uuid
from amcp.unit.events import EventType


class AipUpdater(Writer):
    def __init__(
        self, task: Task, contents: Contents, control: ControlData, output: HashedOutput, path: Path
    ) -> None:
        super().__init__(task, contents, control, output)
        self._path = path
        self._previous = Previous(path)
        self.sections.continue_after(self._previous.last_numbers)
        contents.add_directories(self._previous.directories)
        self._kept: Shelf[History] = Shelf()
        self._removed: Shelf[History] = Shelf()
        self._added_dmdids: dict[str, list[str]] = {}
        """By the UUID of a file, or the path of a directory."""
        self._groups: dict[str, str] = {}
        """The GROUPID that each old dmdSec shares with the one that replaces it."""
        self._deleted_descriptions: set[str] = set()
        self._identified: dict[str, list[tuple[str, str]]] = {}
        """Identifiers to add to the entities in old dmdSecs."""

    def update(self, document_empty_directories: bool) -> None:
        for history in self.task.history():
            if self.contents.lists(history.file):
                self._kept.add(history.file.uuid, history)
        for history in self.task.removed():
            self._removed.add(history.file.uuid, history)
        new_descriptions = self._plan_descriptions()

        self.output.write(document_start())
        for part in read_parts(self._path):
            if not isinstance(part, Section):
                break
            if part.kind == "metsHdr":
                part.element.set("LASTMODDATE", self.sections.created)
                self.output.write(serialized(part.element))
            elif part.kind == "dmdSec":
                self._copy_description(part.element)
            elif part.kind == "amdSec":
                self.output.write(new_descriptions)
                new_descriptions = ""
                self._copy_administrative(part.element)
        self.output.write(new_descriptions)

        with self.structure(
            normative=document_empty_directories or self._previous.has_normative_map
        ) as structure:
            self._list_directories(structure)
            self._list_files(structure)
            structure.write(self.output)
        self.output.write("".join(self._struct_maps()) + DOCUMENT_END)

    def _plan_descriptions(self) -> str:
        """The new dmdSecs, having noted which of the old ones they replace."""
        paths = {directory.uuid: directory.path for directory in self.contents.directories}
        rendered = []
        for key in {**self.control.descriptions, **self.control.xml_sections}:
            target = "objects" if key == PACKAGE else paths.get(key, key)
            old_ids = self._old_dmdids(target)
            for metadata in descriptions(self.control, key):
                earlier = {
                    id: old
                    for id in old_ids
                    if (old := self._previous.descriptions.get(id)) and old[:2] == metadata[:2]
                }
                if not metadata.xml:
                    self._deleted_descriptions.update(list(earlier)[-1:])
                    continue
                id = self.sections.new_id("dmdSec")
                group = next(
                    (old.group for old in earlier.values() if old.group), derive_uuid(self.task.uuid, id)
                )
                self._groups.update(dict.fromkeys(earlier, group))
                attributes = self.sections.dated("update") + attribute("GROUPID", group)
                rendered.append(self.sections.wrap("dmdSec", id, metadata, attributes))
                self._added_dmdids.setdefault(target, []).append(id)
        for key, identifiers in self.control.identifiers.items():
            if key == PACKAGE or key in paths:
                rendered.append(self._plan_identifiers(key, paths.get(key, ""), identifiers))
        return "".join(rendered)

    def _plan_identifiers(self, uuid: str, path: str, identifiers: Sequence[tuple[str, str]]) -> str:
        for id in self._old_dmdids(path):
            if (old := self._previous.descriptions.get(id)) and old.type == "PREMIS:OBJECT":
                self._identified[id] = list(identifiers)
                return ""
        id = self.sections.new_id("dmdSec")
        self._added_dmdids.setdefault(path, []).append(id)
        entity = premis.intellectual_entity(
            uuid or self.task.unit.current_uuid, path or self.task.unit.path.name, identifiers
        )
        return self.sections.wrap(
            "dmdSec", id, Metadata("PREMIS:OBJECT", "", entity), self.sections.dated("update")
        )

    def _old_dmdids(self, target: str) -> list[str]:
        if target in self._previous.directories:
            return self._previous.directories[target].dmdid.split()
        entry = self._previous.files.get(target)
        return self._previous.dmdids(entry) if entry else []

    def _copy_description(self, section: Element) -> None:
        id = section.get("ID", "")
        if id in self._groups:
            section.set("GROUPID", self._groups[id])
            if is_current(section):
                section.set("STATUS", f"{section.get('STATUS') or 'original'}-superseded")
        elif id in self._deleted_descriptions:
            section.set("STATUS", "deleted")
        elif id in self._identified:
            for entity in content_of(section):
                _add_identifiers(entity, self._identified[id])
        self.output.write(serialized(section))

    def _copy_administrative(self, section: Element) -> None:
        id = section.get("ID", "")
        uuid = self._previous.owners.get(id) or ""
        entry = self._previous.files.get(uuid)
        if entry is None or entry.use == DELETED:
            self.output.write(serialized(section))
            return
        old = read_administrative(section)
        added = {"techMD": "", "rightsMD": "", "sourceMD": "", "digiprovMD": ""}
        if history := self._kept.get(uuid):
            events = history.events
            added["techMD"] = self._new_technical(section, old.object, history)
            if history.file.use == "original":
                added["rightsMD"] = self._new_rights(section, history.file)
        elif history := self._removed.get(uuid):
            events = self._with_deletion(history)
        else:
            raise MetsError(f"it lists {entry.path}, which is neither in the unit nor recorded as removed")
        recorded = {event.uuid for event in old.events}
        if new_events := [event for event in events if event.uuid not in recorded]:
            added["digiprovMD"] = self.sections.provenance(new_events, {agent[:2] for agent in old.agents})
        content = "".join(
            "".join(map(serialized, section.iterchildren(METS + kind))) + new for kind, new in added.items()
        )
        self.output.write(administrative(id, content))

    def _new_technical(self, section: Element, old: PremisObject | None, history: History) -> str:
        file = history.file
        old = old or PremisObject(file._replace(checksum=""), [], [], [])
        identifiers = list(dict.fromkeys([*old.identifiers, *self.control.identifiers.get(file.uuid, ())]))
        found_now = [xml for xml in premis.characterization(history.facts) if xml not in old.characterization]
        relationships = self.contents.relationships(file)
        if (
            (file.checksum, file.format_id) == (old.file.checksum, old.file.format_id)
            and len(identifiers) == len(set(old.identifiers))
            and (not found_now or _canonical(found_now) == _canonical(old.characterization))
            and set(relationships) == {found for found in old.relationships if found.event_uuid}
        ):
            return ""
        for technical in section.iterchildren(f"{METS}techMD"):
            technical.set("STATUS", "superseded")
        current = premis.file_object(file, identifiers, found_now or old.characterization, relationships)
        return self.sections.technical(current, self.sections.dated("current"))

    def _new_rights(self, section: Element, file: File) -> str:
        statements = self.control.rights_of(file)
        for old in section.iterchildren(f"{METS}rightsMD"):
            if any(_replaces(statement, old) for statement in statements):
                old.set("STATUS", "superseded")
        return self.sections.rights(file, statements, "current")

    def _with_deletion(self, history: History) -> list[Event]:
        if any(event.type == EventType.DELETION for event in history.events):
            return history.events
        time = datetime.now(UTC).isoformat(timespec="microseconds")
        return [*history.events, Event(derive_uuid(history.file.uuid, "deletion"), "deletion", time)]

    def _list_directories(self, structure: Structure) -> None:
        old = self._previous.directories
        for path in {*old, *self._added_dmdids.keys() & {row.path for row in self.contents.directories}}:
            dmdids = [*self._old_dmdids(path), *self._added_dmdids.get(path, ())]
            admid = old[path].admid if path in old else ""
            structure.references[path] = attribute("DMDID", " ".join(dmdids)) + attribute("ADMID", admid)

    def _list_files(self, structure: Structure) -> None:
        for history in self._kept.values():
            file = history.file
            dmdid = attribute(
                "DMDID", " ".join(self._old_dmdids(file.uuid) + self._added_dmdids.get(file.uuid, []))
            )
            entry = self._previous.files.pop(file.uuid)
            id, label = f"file-{file.uuid}", ""
            if entry and (item := self._previous.items.get(entry.id)):
                id, label = entry.id, "" if item.label == entry.path.rpartition("/")[2] else item.label
            admid = entry.admid if entry and entry.admid else self.write_history(history)
            self.list_file(structure, file, id, admid, dmdid)
            structure.add_item(file.path, id, self.control.labels.get(file.uuid, label), dmdid)
        for entry in self._previous.files.values():
            structure.add_file(
                DELETED, entry.id, attribute("GROUPID", entry.group) + attribute("ADMID", entry.admid), ""
            )

    def _struct_maps(self) -> Iterable[str]:
        """The old ones of the user's and the new, whose IDs are changed where they would clash."""
        old = self._previous.other_sections
        taken = {id for section in old for id in re.findall(r' ID="([^"]*)"', section)}
        suffix = f"_{self.task.derive_uuid('structMap')[:8]}"
        for struct_map in self.control.struct_maps:
            yield re.sub(r'(?<= ID=")[^"<>]*(?=")', lambda id: id[0] + suffix * (id[0] in taken), struct_map)
        yield from old


def _canonical(documents: Iterable[str]) -> set[str | None]:
    return {etree.canonicalize(xml) for xml in documents}


def _replaces(new: Rights, old: Element) -> bool:
    """Statements of one basis stand side by side only if they are about different acts."""
    basis = old.findtext(".//{*}otherRightsBasis") or old.findtext(".//{*}rightsBasis") or ""
    acts = {(act.text or "").lower() for act in old.iter("{*}act")}
    return basis.lower() == new.basis.lower() and (not acts or not new.grant or new.grant.act.lower() in acts)


def _add_identifiers(entity: Element, identifiers: Iterable[tuple[str, str]]) -> None:
    known = read_object(entity).identifiers
    namespace = str(entity.tag).removesuffix("object")
    position = len(entity.findall("{*}objectIdentifier"))
    for type, value in reversed([identifier for identifier in identifiers if identifier not in known]):
        added = etree.SubElement(entity, f"{namespace}objectIdentifier")
        etree.SubElement(added, f"{namespace}objectIdentifierType").text = type
        etree.SubElement(added, f"{namespace}objectIdentifierValue").text = value
        entity.insert(position, added)
