"""The numbered metadata sections of a METS document."""

from collections.abc import Container, Iterable, Sequence
from itertools import count
from typing import NamedTuple

from amcp.formats.controlfiles.model import ControlData, Field, Rights
from amcp.formats.mets import premis, rights
from amcp.formats.mets.agents import AgentKey, Agents
from amcp.formats.mets.markup import attribute, now, text, url
from amcp.script import Event, File, derive_uuid

KINDS = ("dmdSec", "amdSec", "techMD", "rightsMD", "sourceMD", "digiprovMD")

_DUBLIN_CORE = (
    '<dcterms:dublincore xmlns:dcterms="http://purl.org/dc/terms/" xmlns:dc="http://purl.org/dc/elements/1.1/"'
    ' xsi:schemaLocation="http://purl.org/dc/terms/'
    ' https://dublincore.org/schemas/xmls/qdc/2008/02/11/dcterms.xsd">'
)


class Metadata(NamedTuple):
    """The content of one section."""

    type: str
    other_type: str
    xml: str


def descriptions(control: ControlData, key: str) -> list[Metadata]:
    """What the control files say of one file or directory. Empty XML asks for a type to be deleted."""
    found = []
    if key in control.descriptions:
        dublin_core, custom = control.descriptions[key]
        columns = control.columns.get(key, ())
        if dublin_core or any(":" in name for name in columns):
            xml = f"{_DUBLIN_CORE}{_fields(dublin_core)}</dcterms:dublincore>" if dublin_core else ""
            found.append(Metadata("DC", "", xml))
        if custom or any(":" not in name for name in columns):
            found.append(Metadata("OTHER", "CUSTOM", _fields(custom)))
    for type, xml in control.xml_sections.get(key, ()):
        found.append(Metadata("DC", "", xml) if type == "DC" else Metadata("OTHER", type, xml))
    return found


def _fields(fields: Iterable[Field]) -> str:
    return "".join(f"\n<{name}>{text(value)}</{name}>" for name, value in fields)


class Sections:
    """Renders sections, numbering each kind across the document."""

    def __init__(self, agents: Agents) -> None:
        self.created = now()
        self._agents = agents
        self._numbers = {kind: count(1) for kind in KINDS}

    def continue_after(self, last_numbers: dict[str, int]) -> None:
        self._numbers = {kind: count(last_numbers.get(kind, 0) + 1) for kind in KINDS}

    def new_id(self, kind: str) -> str:
        return f"{kind}_{next(self._numbers[kind])}"

    def dated(self, status: str) -> str:
        return f' CREATED="{self.created}" STATUS="{status}"'

    def wrap(self, kind: str, id: str, metadata: Metadata, attributes: str = "") -> str:
        return (
            f'<mets:{kind} ID="{id}"{attributes}><mets:mdWrap MDTYPE="{metadata.type}"'
            f"{attribute('OTHERMDTYPE', metadata.other_type)}><mets:xmlData>{metadata.xml}"
            f"</mets:xmlData></mets:mdWrap></mets:{kind}>\n"
        )

    def technical(self, premis_object: str, attributes: str = "") -> str:
        return (
            f'<mets:techMD ID="techMD_{next(self._numbers["techMD"])}"{attributes}>'
            f'<mets:mdWrap MDTYPE="PREMIS:OBJECT"><mets:xmlData>{premis_object}'
            "</mets:xmlData></mets:mdWrap></mets:techMD>\n"
        )

    def rights(self, file: File, statements: Iterable[Rights], status: str = "") -> str:
        rendered = []
        for statement in statements:
            # A statement that returns on a re-ingest is a new one, and needs a UUID of its own.
            uuid = derive_uuid(file.uuid, f"{statement!r}{status and self.created}")
            metadata = Metadata("PREMIS:RIGHTS", "", rights.statement(statement, uuid, file.uuid))
            rendered.append(
                self.wrap("rightsMD", self.new_id("rightsMD"), metadata, status and self.dated(status))
            )
        return "".join(rendered)

    def source(self, bag_info: Sequence[Field], references: Iterable[str]) -> str:
        rendered = []
        if bag_info:
            metadata = Metadata(
                "OTHER", "BagIt", f"<transfer_metadata>{_fields(bag_info)}</transfer_metadata>"
            )
            rendered.append(self.wrap("sourceMD", self.new_id("sourceMD"), metadata))
        rendered += [
            f'<mets:sourceMD ID="{self.new_id("sourceMD")}"><mets:mdRef xlink:href="{url(path)}"'
            ' MDTYPE="OTHER" LOCTYPE="OTHER" OTHERLOCTYPE="SYSTEM"/></mets:sourceMD>\n'
            for path in references
        ]
        return "".join(rendered)

    def provenance(self, events: Sequence[Event], listed_agents: Container[AgentKey] = ()) -> str:
        """The events, and those of their agents that are not listed yet."""
        numbers, links = self._numbers["digiprovMD"], self._agents.links
        rendered = [
            f'<mets:digiprovMD ID="digiprovMD_{next(numbers)}"><mets:mdWrap MDTYPE="PREMIS:EVENT">'
            f"<mets:xmlData>{premis.event(event, links(event))}</mets:xmlData>"
            "</mets:mdWrap></mets:digiprovMD>\n"
            for event in events
        ]
        rendered += [
            f'<mets:digiprovMD ID="digiprovMD_{next(numbers)}"><mets:mdWrap MDTYPE="PREMIS:AGENT">'
            f"<mets:xmlData>{agent}</mets:xmlData></mets:mdWrap></mets:digiprovMD>\n"
            for key, agent in self._agents.of(events).items()
            if key not in listed_agents
        ]
        return "".join(rendered)


def administrative(id: str, content: str) -> str:
    return f'<mets:amdSec ID="{id}">\n{content}</mets:amdSec>\n'
