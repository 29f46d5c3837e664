"""Answers given in advance, and which of them wins."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self

from amcp.errors import UsageError
from amcp.formats.processing_xml import Preset
from amcp.userfiles import suggestion
from amcp.workflow.graph import Graph
from amcp.workflow.model import Link
from amcp.workflow.offers import Offer, fold, list_offers, pick

UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.I)


class Layer(NamedTuple):
    source: str
    """Such as `--set` or `the configuration automated`."""
    presets: Sequence[Preset]
    name: str = ""
    """A configuration's name, or its file's."""


class Found(NamedTuple):
    offer: Offer
    source: str
    delay: float


class Presets(NamedTuple):
    """A unit's three sources of answers, strongest first."""

    flags: Layer
    own: Layer | None
    named: Layer
    own_replaces_named: bool

    @property
    def layers(self) -> list[Layer]:
        if self.own is None:
            return [self.flags, self.named]
        return [self.flags, self.own] if self.own_replaces_named else [self.flags, self.own, self.named]

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        def layer(saved: Any) -> Layer:
            return Layer(saved[0], [Preset(*preset) for preset in saved[1]])

        own = data["own"] and layer(data["own"])
        return cls(layer(data["flags"]), own, layer(data["named"]), data["own_replaces_named"])


def decision_spellings(graph: Graph, link: Link) -> list[str]:
    """Strongest first, for a file that answers one decision under several ids."""
    aliases = graph.workflow.aliases.get(link.id)
    return [fold(name) for name in (link.id, *(aliases.ids if aliases else ()), link.title)]


def fixed_offers(graph: Graph, link: Link) -> list[Offer]:
    aliases = graph.workflow.aliases.get(link.id)
    offers = []
    for name, option in link.options.items():
        chain = graph.workflow.chains.get(option.chain) if link.choose_chain else None
        label = option.label or (chain.description if chain else "") or name.capitalize()
        offers.append(Offer(name, label, aliases.options.get(name, []) if aliases else []))
    return offers


def archivematica_ids(graph: Graph, link: Link, offer: Offer) -> tuple[str, str]:
    """How a processingMCP.xml best names this decision and option."""
    decision = next((name for name in decision_spellings(graph, link) if UUID.fullmatch(name)), link.id)
    ids = (name for name in offer.spellings if UUID.fullmatch(name) or name.startswith("/api/"))
    return decision, next(ids, offer.name)


def find_preset(
    graph: Graph, link: Link, offers: list[Offer], layers: Iterable[Layer], warnings: list[str]
) -> Found | None:
    """The winning answer. One that names an option that is not offered is passed over, with a warning."""
    lacking = _lacking_steps(graph)
    for layer in layers:
        for spelling in decision_spellings(graph, link):
            for preset in reversed(layer.presets):
                if fold(preset.decision) != spelling:
                    continue
                if offer := pick(offers, preset.option):
                    return Found(offer, layer.source, preset.delay)
                if spelling not in lacking:
                    warnings.append(
                        f'In {layer.source}, the answer "{preset.option}" to {link.id} was not used, '
                        f"because the options are {list_offers(offers)}."
                    )
    return None


def _lacking_steps(graph: Graph) -> dict[str, str]:
    steps = graph.workflow.unsupported
    return {fold(spelling): name for name, step in steps.items() for spelling in (name, *step.ids)}


def _decisions_by_spelling(graph: Graph) -> dict[str, list[Link]]:
    found: dict[str, list[Link]] = {}
    for link in graph.decisions:
        for spelling in decision_spellings(graph, link):
            found.setdefault(spelling, []).append(link)
    return found


def unusable_presets(graph: Graph, layer: Layer) -> Iterator[str]:
    """A sentence for each preset that asks for a step that the workflow lacks, or that means nothing."""
    decisions, lacking = _decisions_by_spelling(graph), _lacking_steps(graph)
    for preset in layer.presets:
        spelling = fold(preset.decision)
        links = decisions.get(spelling, [])
        if spelling in lacking:
            step = graph.workflow.unsupported[lacking[spelling]]
            declined = fold(preset.option) in ("no", *map(fold, step.declined_by))
            if not declined and not any(pick(fixed_offers(graph, link), preset.option) for link in links):
                yield f"In {layer.source}, {step.description} is asked for, which amcp does not do."
        elif not links:
            yield f'In {layer.source}, "{preset.decision}" is no decision of this workflow, and was ignored.'


def parse_flags(graph: Graph, flags: Iterable[str]) -> list[Preset]:
    """Each `DECISION=OPTION` of --set, checked against the workflow."""
    decisions, lacking = _decisions_by_spelling(graph), _lacking_steps(graph)
    presets = []
    for flag in flags:
        decision, equals, option = (part.strip() for part in flag.partition("="))
        if not equals:
            raise UsageError(f'--set takes DECISION=OPTION, not "{flag}".')
        links = decisions.get(fold(decision), [])
        if not links and fold(decision) not in lacking:
            names = [link.id for link in graph.decisions]
            hint = suggestion(decision, names) or f"; the decisions are {', '.join(names) or 'none'}"
            raise UsageError(f'--set: there is no decision "{decision}"{hint}.')
        usable = (link.choose_from_list or pick(fixed_offers(graph, link), option) for link in links)
        if fold(decision) not in lacking and not any(usable):
            options = list_offers(fixed_offers(graph, links[0]))
            raise UsageError(f'--set: "{option}" is not an option of {links[0].id}; they are {options}.')
        presets.append(Preset(decision, option))
    return presets
