"""The dmdSecs and the depositor's structMaps of a re-ingested AIP."""

import re
from collections.abc import Iterable, Iterator, Sequence

from lxml import etree

from amcp.formats.controlfiles.model import ControlData
from amcp.formats.controlfiles.struct_map import label_of
from amcp.formats.mets.markup import DECLARATIONS, attribute
from amcp.formats.mets.parsing import METS, Element
from amcp.formats.mets.premis_reading import SUPERSEDED_MAP, content_of, is_current, read_object
from amcp.formats.mets.previous import OldDescription, Previous, serialized
from amcp.formats.mets.sections import Metadata, Sections, descriptions
from amcp.script import Task, derive_uuid

_FIELDS = {("DC", ""): "Dublin Core", ("OTHER", "CUSTOM"): "custom fields"}
_GROUP = "descriptions"


class RevisedDescriptions:
    """Renders the new dmdSecs first, and then marks each old one as it is copied."""

    def __init__(self, task: Task, control: ControlData, previous: Previous, sections: Sections) -> None:
        self._task = task
        self._control = control
        self._previous = previous
        self._sections = sections
        self.rendered: list[str] = []
        self.added_ids: dict[str, list[str]] = {}
        """By the UUID of a file, or the path of a directory."""
        self._groups: dict[str, str] = {}
        """The GROUPID that each old dmdSec shares with the one that replaces it."""
        self._deleted: set[str] = set()
        self._identified: dict[str, list[tuple[str, str]]] = {}
        """Identifiers to add to the entities in old dmdSecs."""

    def describe(self, key: str, target: str, old_ids: Sequence[str], name: str) -> None:
        """Take in what the control files say under `key` of a file or directory that people call `name`."""
        old = {id: found for id in old_ids if (found := self._previous.descriptions.get(id))}
        new = descriptions(self._control, key)
        for metadata in new:
            earlier = {id: found for id, found in old.items() if found[:2] == metadata[:2]}
            if metadata.xml:
                self._replace(target, metadata, earlier)
            elif ended := [id for id, found in earlier.items() if found.is_current]:
                self._deleted.update(ended)
                what = _FIELDS.get(metadata[:2], metadata.other_type)
                self._task.warn(f"{name}: no longer has its earlier {what}, which was emptied.", _GROUP)
        self._warn_of_missing_columns(key, name, old.values(), [found[:2] for found in new])

    def _replace(self, target: str, metadata: Metadata, earlier: dict[str, OldDescription]) -> None:
        id = self._sections.new_id("dmdSec")
        group = next((old.group for old in earlier.values() if old.group), derive_uuid(self._task.uuid, id))
        self._groups.update(dict.fromkeys(earlier, group))
        self._add(target, id, metadata, attribute("GROUPID", group))

    def _warn_of_missing_columns(
        self, key: str, name: str, old: Iterable[OldDescription], replaced: list[tuple[str, str]]
    ) -> None:
        """A column that is not there may be a slip, so what becomes of its element is said."""
        columns = self._control.columns.get(key)
        for earlier in old if columns is not None else ():
            if earlier.is_current and (
                missing := ", ".join(sorted(set(earlier.elements) - (columns or set())))
            ):
                fate = "no longer has" if earlier[:2] in replaced else "keeps"
                self._task.warn(
                    f"{name}: {fate} its earlier {missing}, which the new metadata lacks.", _GROUP
                )

    def identify(self, old_ids: Sequence[str], identifiers: Sequence[tuple[str, str]]) -> bool:
        """Add identifiers to a directory's or the package's entity. Returns False if it has none yet."""
        for id in old_ids:
            if (old := self._previous.descriptions.get(id)) and old.type == "PREMIS:OBJECT":
                self._identified[id] = list(identifiers)
                return True
        return False

    def add_entity(self, path: str, entity: str) -> None:
        self._add(path, self._sections.new_id("dmdSec"), Metadata("PREMIS:OBJECT", "", entity), "")

    def _add(self, target: str, id: str, metadata: Metadata, attributes: str) -> None:
        self.rendered.append(
            self._sections.wrap("dmdSec", id, metadata, self._sections.dated("update") + attributes)
        )
        self.added_ids.setdefault(target, []).append(id)

    def marked(self, section: Element) -> str:
        """An old dmdSec for the new document."""
        id = section.get("ID", "")
        if id in self._groups:
            section.set("GROUPID", self._groups[id])
            if is_current(section):
                section.set("STATUS", f"{section.get('STATUS') or 'original'}-superseded")
        elif id in self._deleted:
            section.set("STATUS", "deleted")
        elif id in self._identified:
            for entity in content_of(section):
                _add_identifiers(entity, self._identified[id])
        return serialized(section)

    def struct_maps(self, file_ids: dict[str, str]) -> Iterator[str]:
        """The new maps, then the old. `file_ids` has the ID of each file that is not called `file-<uuid>`."""
        old = self._previous.other_sections
        taken = {id for section in old for id in re.findall(r' ID="([^"]*)"', section)}
        suffix = f"_{self._task.derive_uuid('structMap')[:8]}"
        labels = set()
        for xml in self._control.struct_maps:
            labels.add(label_of(_parsed(xml)))
            xml = re.sub(r'(?<= FILEID=")[^"<>]*(?=")', lambda id: file_ids.get(id[0], id[0]), xml)
            yield re.sub(r'(?<= ID=")[^"<>]*(?=")', lambda id: id[0] + suffix * (id[0] in taken), xml)
        for xml in old:
            yield self._superseded_by(labels, xml) if labels else xml

    def _superseded_by(self, labels: set[str], xml: str) -> str:
        element = _parsed(xml)
        if element.tag != f"{METS}structMap" or element.get("TYPE", "").lower() != "logical":
            return xml
        label = element.get("LABEL", "")
        if label_of(element) not in labels:
            cause = f'stands beside the earlier structMap "{label}"; to replace that, give it the same LABEL'
            self._task.warn(f"mets_structmap.xml: {cause}.", _GROUP)
            return xml
        # A structMap has no STATUS, and readers choose one by these two.
        element.set("TYPE", SUPERSEDED_MAP)
        element.set("LABEL", f"{label} (superseded {self._sections.created})".lstrip())
        return serialized(element)


def _parsed(xml: str) -> Element:
    """A section that relies on the namespaces of the document's root."""
    return etree.fromstring(f"<root{''.join(DECLARATIONS)}>{xml}</root>", etree.XMLParser(huge_tree=True))[0]


def _add_identifiers(entity: Element, identifiers: Iterable[tuple[str, str]]) -> None:
    known = read_object(entity).identifiers
    namespace = str(entity.tag).removesuffix("object")
    position = len(entity.findall("{*}objectIdentifier"))
    for type, value in reversed([identifier for identifier in identifiers if identifier not in known]):
        added = etree.SubElement(entity, f"{namespace}objectIdentifier")
        etree.SubElement(added, f"{namespace}objectIdentifierType").text = type
        etree.SubElement(added, f"{namespace}objectIdentifierValue").text = value
        entity.insert(position, added)
