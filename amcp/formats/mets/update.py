"""The METS of a re-ingested AIP: every old section is kept, and what has changed is added and marked."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from lxml import etree

from amcp.formats.controlfiles.model import PACKAGE, ControlData, Rights
from amcp.formats.controlfiles.paths import delivered_folder, delivered_name
from amcp.formats.mets import premis
from amcp.formats.mets.contents import Contents
from amcp.formats.mets.folders import was_delivered
from amcp.formats.mets.markup import DOCUMENT_END, attribute, document_start
from amcp.formats.mets.output import HashedOutput
from amcp.formats.mets.parsing import METS, Element, MetsError, Section, read_parts
from amcp.formats.mets.premis_reading import PremisObject, is_current, read_administrative
from amcp.formats.mets.previous import Previous, serialized
from amcp.formats.mets.revised_descriptions import RevisedDescriptions
from amcp.formats.mets.revised_rights import RevisedRights, RightsNow
from amcp.formats.mets.sections import administrative
from amcp.formats.mets.statements_reading import read_rights
from amcp.formats.mets.structure import DELETED, Structure
from amcp.formats.mets.writer import Writer
from amcp.script import Event, File, History, Shelf, Task, derive_uuid
from amcp.unit import variables
from amcp.unit.events import PROGRAM, EventType
from amcp.unit.facts import RECORDED_DATE


class AipUpdater(Writer):
    def __init__(
        self, task: Task, contents: Contents, control: ControlData, output: HashedOutput, path: Path
    ) -> None:
        super().__init__(task, contents, control, output)
        self._path = path
        self._previous = Previous(path)
        self.sections.continue_after(self._previous.last_numbers)
        contents.add_directories(path for path in self._previous.directories if path.startswith("objects"))
        self._descriptions = RevisedDescriptions(task, control, self._previous, self.sections)
        self._rights = RevisedRights(self._previous, control, self.used_withdrawals)
        self._kept: Shelf[History] = Shelf()
        self._removed: Shelf[History] = Shelf()
        self._listed_again = variables.LISTED_AGAIN.of(task.unit)
        self._deleted_packages: dict[str, str] = {}
        """Their UUIDs by delivered name, which the folder of their members has too."""
        self._file_ids: dict[str, str] = {}

    def update(self, document_empty_directories: bool) -> None:
        for history in self.task.history():
            if self.contents.lists(history.file):
                self._kept.add(history.file.uuid, history)
        for history in self.task.removed():
            self._removed.add(history.file.uuid, history)
            if history.file.use == "original":
                self._deleted_packages[delivered_name(history.file)] = history.file.uuid
        normative = (
            document_empty_directories or self._previous.has_normative_map or self.needs_normative_map()
        )
        self._plan_entities(normative=normative)
        self._plan_descriptions()
        new_descriptions = "".join(self._descriptions.rendered)

        self.output.write(document_start())
        for part in read_parts(self._path):
            if not isinstance(part, Section):
                break
            if part.kind == "metsHdr":
                part.element.set("LASTMODDATE", self.sections.created)
                self.output.write(serialized(part.element))
            elif part.kind == "dmdSec":
                self.output.write(self._descriptions.marked(part.element))
            elif part.kind == "amdSec":
                self.output.write(new_descriptions)
                new_descriptions = ""
                self._copy_administrative(part.element)
        self.output.write(new_descriptions)

        with self.structure(normative=normative) as structure:
            self._list_directories(structure)
            self._list_files(structure)
            structure.write(self.output)
        self.output.write("".join(self._descriptions.struct_maps(self._file_ids)) + DOCUMENT_END)

    def _plan_entities(self, *, normative: bool) -> None:
        """Record the folders that are new, and the new identifiers of folders and of the package."""
        planned, unit = self._descriptions, self.task.unit
        identifiers = self.control.identifiers.get(PACKAGE)
        if identifiers and not planned.identify(self._old_dmdids(""), identifiers):
            planned.add_entity("", premis.intellectual_entity(unit.current_uuid, unit.path.name, identifiers))
        for directory in self.contents.directories:
            identifiers = self.control.identifiers.get(directory.uuid)
            is_new = directory.path not in self._previous.directories and was_delivered(directory)
            if is_new or (
                identifiers and not planned.identify(self._old_dmdids(directory.path), identifiers)
            ):
                planned.add_entity(directory.path, self.entity(directory, normative=normative))
            if is_new and (package := self._deleted_packages.get(delivered_folder(directory))):
                planned.added_ids[directory.path] += self._old_dmdids(package)

    def _plan_descriptions(self) -> None:
        directories = {directory.uuid: directory for directory in self.contents.directories}
        for key in {**self.control.descriptions, **self.control.xml_sections}:
            if key in directories:
                target, name = directories[key].path, delivered_folder(directories[key])
            elif history := self._kept.get(key):
                target, name = key, delivered_name(history.file)
            else:
                target = name = "objects"
            self._descriptions.describe(key, target, self._dmdids(target), name)

    def _dmdids(self, target: str) -> list[str]:
        """Those of a file by its UUID, or of a directory by its path."""
        return list(dict.fromkeys([*self._old_dmdids(target), *self._descriptions.added_ids.get(target, ())]))

    def _old_dmdids(self, target: str) -> list[str]:
        if target in self._previous.directories:
            return self._previous.directories[target].dmdid.split()
        entries = (
            entry for uuid in (target, *self._other_uuids(target)) for entry in self._previous.files.all(uuid)
        )
        return [id for entry in entries for id in self._previous.dmdids(entry)]

    def _other_uuids(self, uuid: str) -> list[str]:
        """Those under which the old METS listed the same file again."""
        history = self._kept.get(uuid) if self._listed_again else None
        return [other for other, path in self._listed_again.items() if history and path == history.file.path]

    def _copy_administrative(self, section: Element) -> None:
        id = section.get("ID", "")
        uuid = self._previous.owners.get(id) or ""
        entry = self._previous.files.get(uuid)
        if not entry or entry.use == DELETED or uuid in self._listed_again or id not in entry.admid.split():
            self.output.write(serialized(section))
            return
        old = read_administrative(section)
        added = {"techMD": "", "rightsMD": "", "sourceMD": "", "digiprovMD": ""}
        if history := self._kept.get(uuid):
            now, events = self._revise_rights(history)
            added["techMD"] = self._new_technical(section, old.object, history)
            added["rightsMD"] = self._new_rights(section, history.file, now)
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
        extensions, date = found_now or old.characterization, history.facts.get(RECORDED_DATE, "")
        current = premis.file_object(file, identifiers, extensions, relationships, date=date)
        return self.sections.technical(current, self.sections.dated("current"))

    def _new_rights(self, section: Element, file: File, now: RightsNow) -> str:
        """An inherited statement that ends is written as ended, or it would be inherited again."""
        sections = section.iterchildren(f"{METS}rightsMD") if now.ended else ()
        own = {statement for each in sections for statement in read_rights(each)}
        ended = self.sections.rights(file, [each for each in now.ended if each not in own], "superseded")
        return ended + self.sections.rights(file, _supersede(section, now.in_force), "current")

    def _revise_rights(self, history: History) -> tuple[RightsNow, list[Event]]:
        """The file's statements from now on, and its events with one for each restriction that gave way."""
        file, control = history.file, self.control
        if not (self._previous.has_rights or control.rights or control.withdrawals):
            return RightsNow([], [], [], []), history.events
        now = self._rights.of(file, self.lineage.sources_of(history), self._other_uuids(file.uuid))
        if file.use == "original" or file.path in control.rights or file.path in control.withdrawals:
            for remark in now.loosened:
                self.task.warn(f"{delivered_name(file)}: {remark}.", "rights that ended")
            for statement in now.still_closed_by:
                cause = f'stays closed by "{statement}", which is another statement than the new one'
                self.task.warn(f"{delivered_name(file)}: {cause}; rights.csv can withdraw it.", "rights")
            for dip in variables.EARLIER_DIPS.of(self.task.unit) if now.is_newly_closed else ():
                cause = f"is closed from now on, but the earlier DIP {dip} may hold it and does not say so"
                self.task.warn(f"{delivered_name(file)}: {cause}.", "closed files in an earlier DIP")
        changes = [
            Event(
                derive_uuid(self.task.uuid, file.uuid + remark),
                EventType.METADATA_MODIFICATION,
                _now(),
                PROGRAM,
                note=remark,
            )
            for remark in dict.fromkeys(now.loosened)
        ]
        return now, [*history.events, *changes]

    def _with_deletion(self, history: History) -> list[Event]:
        if any(event.type == EventType.DELETION for event in history.events):
            return history.events
        return [*history.events, Event(derive_uuid(history.file.uuid, "deletion"), "deletion", _now())]

    def _list_directories(self, structure: Structure) -> None:
        old = self._previous.directories
        for path in {
            *old,
            *self._descriptions.added_ids.keys() & {"", *(row.path for row in self.contents.directories)},
        }:
            dmdids = self._dmdids(path)
            admid = old[path].admid if path in old else ""
            structure.references[path] = attribute("DMDID", " ".join(dmdids)) + attribute("ADMID", admid)

    def _list_files(self, structure: Structure) -> None:
        for history in self._kept.values():
            file = history.file
            dmdid = attribute("DMDID", " ".join(self._dmdids(file.uuid)))
            entry = self._previous.files.pop(file.uuid)
            id, label = f"file-{file.uuid}", ""
            if entry and (item := self._previous.items.get(entry.id)):
                id, label = entry.id, "" if item.label == entry.path.rpartition("/")[2] else item.label
            if self.control.struct_maps and id != f"file-{file.uuid}":
                self._file_ids[f"file-{file.uuid}"] = id
            admid = entry.admid if entry and entry.admid else self._write_new(history)
            self.list_file(structure, file, id, admid, dmdid)
            structure.add_item(file.path, id, self.control.labels.get(file.uuid, label), dmdid)
        for entry in self._previous.files.values():
            structure.add_file(
                DELETED, entry.id, attribute("GROUPID", entry.group) + attribute("ADMID", entry.admid), ""
            )

    def _write_new(self, history: History) -> str:
        """Write the amdSec of a file that this re-ingest has unpacked, derived or been given."""
        now, events = self._revise_rights(history)
        said = self.control.about(history.file)._replace(rights=now.in_force)
        return self.write_history(history._replace(events=events), said, now.ended)


def _supersede(amd_sec: Element, in_force: list[Rights]) -> list[Rights]:
    """Mark the rightsMDs that say what no longer holds. Returns the statements that no other one has."""
    missing = dict.fromkeys(in_force)
    for section in filter(is_current, amd_sec.iterchildren(f"{METS}rightsMD")):
        statements = read_rights(section)
        if all(statement in in_force for statement in statements):
            missing = {statement: None for statement in missing if statement not in statements}
        else:
            section.set("STATUS", "superseded")
    return list(missing)


def _canonical(documents: Iterable[str]) -> set[str | None]:
    return {etree.canonicalize(xml) for xml in documents}


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")
