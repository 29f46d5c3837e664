"""Reading PREMIS 2 and 3 out of METS sections."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple
from urllib.parse import unquote

from lxml import etree

from amcp.formats.controlfiles.model import Rights
from amcp.formats.mets import premis
from amcp.formats.mets.parsing import METS, Element
from amcp.formats.mets.premis import HAS_SOURCE, UNKNOWN_FORMAT, Relationship
from amcp.formats.mets.statements_reading import read_rights
from amcp.formats.safexml import local_name
from amcp.script import Agent, Event, File

SUPERSEDED_MAP = "superseded"
"""The TYPE of a depositor's structMap that a later one has corrected."""


class PremisObject(NamedTuple):
    file: File
    """Without a path or a use, which the fileSec has."""
    identifiers: list[tuple[str, str]]
    """Other than its UUID."""
    characterization: list[str]
    relationships: list[Relationship]
    date: str = ""
    """The modification time as it is spelled there, if amcp would spell it otherwise."""
    delivered_name: str = ""
    """Of a package."""
    unmapped_path: str = ""
    """Of an empty folder that is in no structMap."""


class Administrative(NamedTuple):
    object: PremisObject | None
    """The current one."""
    events: list[Event]
    agents: list[Agent]
    rights: Sequence[Rights] = ()
    """Those in force."""


def is_current(section: Element) -> bool:
    return not section.get("STATUS", "").endswith(("superseded", "deleted"))


def content_of(section: Element) -> list[Element]:
    return section.findall(f"{METS}mdWrap/{METS}xmlData/*")


def read_administrative(amd_sec: Element) -> Administrative:
    entities = [
        (local_name(entity), entity)
        for section in amd_sec.iterchildren(f"{METS}techMD", f"{METS}digiprovMD")
        if is_current(section)
        for entity in content_of(section)
    ]
    agents = [_agent(entity) for name, entity in entities if name == "agent"]
    by_identifier = {agent[:2]: agent for agent in agents}
    objects = [entity for name, entity in entities if name == "object"]
    events = [_event(entity, by_identifier) for name, entity in entities if name == "event"]
    in_force = filter(is_current, amd_sec.iterchildren(f"{METS}rightsMD"))
    rights = [statement for section in in_force for statement in read_rights(section)]
    return Administrative(read_object(objects[-1]) if objects else None, events, agents, rights)


def read_object(element: Element) -> PremisObject:
    identifiers = [
        (_text(child, "objectIdentifierType"), _text(child, "objectIdentifierValue"))
        for child in element.iterchildren("{*}objectIdentifier")
    ]
    uuid = next((value for type, value in identifiers if type == "UUID"), "")
    fields: dict[str, str] = {}
    characterization: list[str] = []
    for child in element.iterfind("{*}objectCharacteristics/*"):
        if local_name(child) == "objectCharacteristicsExtension":
            characterization += map(_standalone, child.iterchildren(etree.Element))
        else:
            fields = _fields(child) | fields
    relationships = list(map(_relationship, element.iterchildren("{*}relationship")))
    sources = [found[1:] for found in relationships if found.subtype == HAS_SOURCE]
    source_uuid, source_event = sources[0] if sources else ("", "")
    size, format_name = fields.get("size", ""), fields.get("formatName", "")
    properties = {
        _text(child, "significantPropertiesType"): _text(child, "significantPropertiesValue")
        for child in element.iterchildren("{*}significantProperties")
    }
    date = fields.get("dateCreatedByApplication", "").strip() or properties.get(premis.MODIFIED, "")
    file = File(
        number=0,
        uuid=uuid,
        path="",
        original=_original_name(element),
        size=int(size) if size.isdecimal() else 0,
        modified=_nanoseconds(date),
        algorithm=fields.get("messageDigestAlgorithm", "").lower().replace("-", ""),
        checksum=fields.get("messageDigest", "").lower(),
        format_id=fields.get("formatRegistryKey", ""),
        format_name="" if format_name == UNKNOWN_FORMAT else format_name,
        format_version=fields.get("formatVersion", ""),
        source_uuid=source_uuid,
        source_event=source_event,
    )
    others = [identifier for identifier in identifiers if identifier != ("UUID", uuid)]
    exact_name = unquote(properties.get(premis.EXACT_DELIVERED_NAME, ""), errors="surrogateescape")
    path = properties.get(premis.PATH, "")
    return PremisObject(
        file,
        others,
        characterization,
        relationships,
        "" if date == premis.date_of(file) else date,
        exact_name or properties.get(premis.DELIVERED_NAME, ""),
        path if path.startswith("objects/") else "",
    )


def _fields(element: Element) -> dict[str, str]:
    """The text of everything at or below an element, by local name."""
    return {local_name(inner): inner.text or "" for inner in element.iter(etree.Element)}


def _text(element: Element, name: str) -> str:
    return element.findtext(f"{{*}}{name}") or ""


def _standalone(element: Element) -> str:
    return etree.tostring(element, encoding="unicode", with_tail=False)


def _original_name(element: Element) -> str:
    name = element.find("{*}originalName")
    if name is None:
        return ""
    if "\\" in (name.text or "") and (exact := name.get("simpleLink")):
        return unquote(exact, errors="surrogateescape")
    return name.text or ""


def _nanoseconds(date: str) -> int:
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(date.removesuffix("UTC"))  # as a3m writes it
        nanoseconds = int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()) * 1_000_000_000
        return nanoseconds if abs(nanoseconds) < 1 << 63 else 0
    return 0


def _relationship(element: Element) -> Relationship:
    fields = _fields(element)
    names = ("relationshipSubType", "relatedObjectIdentifierValue", "relatedEventIdentifierValue")
    return Relationship(*(fields.get(name, "") for name in names))


def _agent(element: Element) -> Agent:
    fields = _fields(element)
    names = ("agentIdentifierType", "agentIdentifierValue", "agentName", "agentType")
    return Agent(*(fields.get(name, "") for name in names))


def _event(element: Element, agents: dict[tuple[str, str], Agent]) -> Event:
    fields = _fields(element)
    links = [
        (_text(link, "linkingAgentIdentifierType"), _text(link, "linkingAgentIdentifierValue"))
        for link in element.iterchildren("{*}linkingAgentIdentifier")
    ]
    return Event(
        fields.get("eventIdentifierValue", ""),
        fields.get("eventType", ""),
        fields.get("eventDateTime", ""),
        fields.get("eventDetail", ""),
        fields.get("eventOutcome", ""),
        fields.get("eventOutcomeDetailNote", ""),
        tuple(agents.get(link) or Agent(*link, "", "") for link in links),
    )
