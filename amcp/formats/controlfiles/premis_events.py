"""premis.xml: events that happened to the files before they were delivered, with their agents."""

from collections import defaultdict
from uuid import NAMESPACE_OID, UUID

from lxml import etree

from amcp.formats.controlfiles.source import ControlFile
from amcp.formats.problems import Refusal
from amcp.script import Agent, Event, derive_uuid

Key = tuple[str, str]
"""An identifier's type and value."""

# A file has one of each, by which readers of an AIP tell how and when it came into this archive.
_OWN_TYPES = ("ingestion", "reingestion", "unpacking", "message digest calculation")


def read_premis_xml(source: ControlFile) -> None:
    root = source.xml()
    events = root.findall("{*}event")
    if not events:
        source.warning("has no PREMIS events, so nothing is imported from it")
        return
    for rights in root.iterfind("{*}rights"):
        source.warning("rights are not imported from here; use rights.csv", rights.sourceline or 0)
    objects, agents = _Linked(source, root, "object"), _Linked(source, root, "agent")
    matches = source.resolve(_text(element, "originalName") for element in root.iterfind("{*}object"))
    used: set[str] = set()
    for element in events:
        line = element.sourceline or 0
        try:
            event = _event(source, element, agents.of(element))
            targets = objects.of(element)
        except Refusal as refusal:
            source.data.problems.add(refusal.problem)
            continue
        if not targets:
            source.warning(f"the event {event.uuid} is linked to no object, so it is not imported", line)
        for target in targets:
            if not (path := _text(target, "originalName")):
                source.error("the object needs an originalName to name its file", target.sourceline or 0)
            elif file := source.target(path, matches[path], target.sourceline or 0, directories=False):
                uuid = _own_uuid(event.uuid)
                while not uuid or uuid in used:
                    uuid = derive_uuid(str(NAMESPACE_OID), f"{file.uuid} {uuid or event.uuid}")
                used.add(uuid)
                source.data.events.append((file, event._replace(uuid=uuid)))


class _Linked:
    """The objects or the agents of each event. A link may be stated at either end."""

    def __init__(self, source: ControlFile, root: etree._Element, kind: str) -> None:
        self.source = source
        self.kind = kind
        self.by_key: dict[Key, etree._Element] = {}
        self.by_event: dict[Key, list[etree._Element]] = defaultdict(list)
        events = {key for event in root.iterfind("{*}event") for key in _keys(event, "eventIdentifier")}
        for element in root.iterfind(f"{{*}}{kind}"):
            self.by_key.update(dict.fromkeys(_keys(element, f"{kind}Identifier"), element))
            for key in _keys(element, "linkingEventIdentifier"):
                self.by_event[key].append(element)
                if key not in events:
                    source.error(
                        f"the {kind} links to the event {key[1]}, which is not there", element.sourceline or 0
                    )

    def of(self, event: etree._Element) -> list[etree._Element]:
        found = [element for key in _keys(event, "eventIdentifier") for element in self.by_event[key]]
        for key in _keys(event, f"linking{self.kind.title()}Identifier"):
            if key not in self.by_key:
                cause = f"the event links to the {self.kind} {key[1]}, which is not there"
                raise Refusal(self.source.name, cause, event.sourceline or 0)
            found.append(self.by_key[key])
        return list(dict.fromkeys(found))


def _event(source: ControlFile, element: etree._Element, agents: list[etree._Element]) -> Event:
    required = {name: _text(element, name) for name in ("eventIdentifierValue", "eventType", "eventDateTime")}
    missing = [name for name, value in required.items() if not value] + ([] if agents else ["agent"])
    if missing:
        raise Refusal(source.name, f"the event has no {' and no '.join(missing)}", element.sourceline or 0)
    identifier, kind, time = required.values()
    if kind in _OWN_TYPES:
        source.warning(f'its "{kind}" events are recorded as "earlier {kind}", to tell them from amcp\'s own')
        kind = f"earlier {kind}"
    detail, outcome, note = (_text(element, f"event{n}") for n in ("Detail", "Outcome", "OutcomeDetailNote"))
    return Event(identifier, kind, time, detail, outcome, note, tuple(map(_agent, agents)))


def _agent(element: etree._Element) -> Agent:
    kind, value = next(iter(_keys(element, "agentIdentifier")), ("", ""))
    return Agent(kind, value, _text(element, "agentName"), _text(element, "agentType"))


def _keys(element: etree._Element, name: str) -> list[Key]:
    return [
        (_text(identifier, f"{name}Type"), _text(identifier, f"{name}Value"))
        for identifier in element.iterfind(f"{{*}}{name}")
    ]


def _text(element: etree._Element, name: str) -> str:
    """The text of every such element below, since amcp keeps one of each."""
    return "; ".join(
        text for found in element.iterfind(f".//{{*}}{name}") if (text := (found.text or "").strip())
    )


def _own_uuid(identifier: str) -> str:
    try:
        return str(UUID(identifier))
    except ValueError:
        return ""
