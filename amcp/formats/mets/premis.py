"""PREMIS 3 objects, events and agents."""

import time
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from amcp.formats.mets.markup import NAMESPACES, fits_xml, text, url
from amcp.script import Agent, Event, File
from amcp.unit.facts import CHARACTERIZATION

UNKNOWN_FORMAT = "Unknown"
SOURCE_OF, HAS_SOURCE = "is source of", "has source"
LOCAL = "local"
"""The type of a folder's identifier if it has no UUID."""
# Significant properties
DELIVERED_NAME = "delivered name"
EXACT_DELIVERED_NAME = "delivered name, percent-encoded"
MODIFIED = "modification time"
PATH = "path in the package"

SCHEMA = f'xsi:schemaLocation="{NAMESPACES["premis"]} http://www.loc.gov/standards/premis/v3/premis.xsd"'

_VERSION = f'{SCHEMA} version="3.0"'
_PRONOM_PREFIXES = ("fmt/", "x-fmt/")


class Relationship(NamedTuple):
    subtype: str
    file_uuid: str
    event_uuid: str


def element(name: str, value: str) -> str:
    """An optional element: nothing if the value is empty."""
    return f"<premis:{name}>{text(value)}</premis:{name}>" if value else ""


def identifier(name: str, type: str, value: str) -> str:
    return (
        f"<premis:{name}><premis:{name}Type>{text(type)}</premis:{name}Type>"
        f"<premis:{name}Value>{text(value)}</premis:{name}Value></premis:{name}>"
    )


def characterization(facts: dict[str, str]) -> list[str]:
    return [xml for key, xml in facts.items() if key.startswith(CHARACTERIZATION)]


def file_object(
    file: File,
    identifiers: Iterable[tuple[str, str]] = (),
    extensions: Iterable[str] = (),
    relationships: Iterable[Relationship] = (),
    *,
    composition_level: int = 0,
    application: str = "",
    date: str = "",
) -> str:
    """`date` takes the place of the file's modification time, for one that an earlier METS has spelled."""
    extension = "".join(extensions)
    if extension:
        extension = (
            f"<premis:objectCharacteristicsExtension>{extension}</premis:objectCharacteristicsExtension>"
        )
    return (
        f'<premis:object xsi:type="premis:file" {_VERSION}>\n'
        "<premis:objectIdentifier><premis:objectIdentifierType>UUID</premis:objectIdentifierType>"
        f"<premis:objectIdentifierValue>{file.uuid}</premis:objectIdentifierValue></premis:objectIdentifier>"
        f"{_identifiers(identifiers) if identifiers else ''}\n"
        "<premis:objectCharacteristics>"
        f"<premis:compositionLevel>{composition_level}</premis:compositionLevel>"
        f"<premis:fixity><premis:messageDigestAlgorithm>{file.algorithm}</premis:messageDigestAlgorithm>"
        f"<premis:messageDigest>{file.checksum}</premis:messageDigest></premis:fixity>"
        f"<premis:size>{file.size}</premis:size>"
        f"{_format(file.format_id, file.format_name, file.format_version)}"
        f"<premis:creatingApplication>{application}<premis:dateCreatedByApplication>"
        f"{text(date) if date else date_of(file)}"
        "</premis:dateCreatedByApplication></premis:creatingApplication>"
        f"{extension}</premis:objectCharacteristics>\n{_original_name(file.original)}"
        f"{''.join(map(_relationship, relationships)) if relationships else ''}</premis:object>"
    )


def intellectual_entity(
    uuid: str, name: str, identifiers: Iterable[tuple[str, str]] = (), delivered_as: str = ""
) -> str:
    properties = _property(DELIVERED_NAME, delivered_as) if delivered_as else ""
    if not fits_xml(delivered_as):
        properties += _property(EXACT_DELIVERED_NAME, url(delivered_as))
    return _entity([("UUID", uuid), *identifiers], properties, name)


def folder(identifiers: Iterable[tuple[str, str]], name: str, *, modified: int, path: str) -> str:
    properties = _property(MODIFIED, _date(modified // 1_000_000_000)) if modified else ""
    return _entity(identifiers, properties + (path and _property(PATH, path)), name)


def date_of(file: File) -> str:
    """The modification time as amcp writes it."""
    return _date(file.modified // 1_000_000_000)


def _entity(identifiers: Iterable[tuple[str, str]], properties: str, name: str) -> str:
    return (
        f'<premis:object xsi:type="premis:intellectualEntity" {_VERSION}>\n'
        f"{_identifiers(identifiers)}{properties}{_original_name(name)}</premis:object>"
    )


def event(event: Event, agent_links: str) -> str:
    uuid, type, when, detail, outcome, note, _ = event
    before_time, before_note = _event_constants(type, detail, outcome)
    return (
        f"<premis:event {_VERSION}>\n"
        "<premis:eventIdentifier><premis:eventIdentifierType>UUID</premis:eventIdentifierType>"
        f"<premis:eventIdentifierValue>{uuid}{before_time}{text(when)}{before_note}{note and text(note)}"
        "</premis:eventOutcomeDetailNote></premis:eventOutcomeDetail></premis:eventOutcomeInformation>\n"
        f"{agent_links}</premis:event>"
    )


def agent(agent: Agent) -> str:
    return (
        f"<premis:agent {_VERSION}>\n{identifier('agentIdentifier', agent.identifier_type, agent.identifier)}"
        f"{element('agentName', agent.name)}{element('agentType', agent.type)}</premis:agent>"
    )


def agent_link(agent: Agent) -> str:
    return identifier("linkingAgentIdentifier", agent.identifier_type, agent.identifier)


@lru_cache(maxsize=256)
def _event_constants(type: str, detail: str, outcome: str) -> tuple[str, str]:
    return (
        "</premis:eventIdentifierValue></premis:eventIdentifier>\n"
        f"<premis:eventType>{text(type)}</premis:eventType><premis:eventDateTime>",
        "</premis:eventDateTime><premis:eventDetailInformation>"
        f"<premis:eventDetail>{text(detail)}</premis:eventDetail></premis:eventDetailInformation>"
        f"<premis:eventOutcomeInformation><premis:eventOutcome>{text(outcome)}</premis:eventOutcome>"
        "<premis:eventOutcomeDetail><premis:eventOutcomeDetailNote>",
    )


def _identifiers(identifiers: Iterable[tuple[str, str]]) -> str:
    return "".join(identifier("objectIdentifier", type, value) for type, value in identifiers)


def _original_name(name: str) -> str:
    """Write a premis:originalName.

    A name that XML cannot hold is given twice: for a person to read, and exactly.
    """
    exact = "" if name.isprintable() or fits_xml(name) else f' simpleLink="{url(name)}"'
    return f"<premis:originalName{exact}>{text(name)}</premis:originalName>"


def _property(type: str, value: str) -> str:
    content = element("significantPropertiesType", type) + element("significantPropertiesValue", value)
    return f"<premis:significantProperties>{content}</premis:significantProperties>"


@lru_cache(maxsize=1024)
def _format(key: str, name: str, version: str) -> str:
    designation = element("formatName", name or UNKNOWN_FORMAT) + element("formatVersion", version)
    registry = ""
    if key:
        source = "PRONOM" if key.startswith(_PRONOM_PREFIXES) else "amcp format policy"
        content = element("formatRegistryName", source) + element("formatRegistryKey", key)
        registry = f"<premis:formatRegistry>{content}</premis:formatRegistry>"
    return (
        f"<premis:format><premis:formatDesignation>{designation}</premis:formatDesignation>"
        f"{registry}</premis:format>"
    )


@lru_cache(maxsize=64)
def _date(seconds: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


def _relationship(relationship: Relationship) -> str:
    return (
        f"\n<premis:relationship>{element('relationshipType', 'derivation')}"
        f"{element('relationshipSubType', relationship.subtype)}"
        f"{identifier('relatedObjectIdentifier', 'UUID', relationship.file_uuid)}"
        f"{identifier('relatedEventIdentifier', 'UUID', relationship.event_uuid)}</premis:relationship>"
    )
