"""Reading, saving and removing the named processing configurations. All of it blocks."""

import uuid
from collections.abc import Mapping
from typing import NamedTuple

from amcp.db.users import Role
from amcp.errors import NotFoundError
from amcp.formats.processing_xml import Preset
from amcp.operations import permission
from amcp.operations.instance import Instance
from amcp.script.disk import flush
from amcp.stores.locations import default_uri, location_uri
from amcp.workflow.configurations import (
    BUILT_IN,
    as_xml,
    configuration_path,
    is_built_in,
    load_named,
    purpose_chosen_at,
)
from amcp.workflow.model import Link
from amcp.workflow.offers import Offer
from amcp.workflow.presets import Found, Layer, find_preset, fixed_offers


class Setting(NamedTuple):
    link: Link
    offers: list[Offer]
    answer: Found | None


def settings_of(instance: Instance, name: str) -> list[Setting]:
    """Every decision of the workflow, with what this configuration answers."""
    graph, layer = instance.graph, load_named(instance.home, name, instance.settings.limits)
    settings = []
    for link in graph.decisions:
        offers = fixed_offers(graph, link) or _listed_offers(instance, link, layer)
        settings.append(Setting(link, offers, find_preset(graph, link, offers, [layer], [])))
    return settings


def _listed_offers(instance: Instance, link: Link, layer: Layer) -> list[Offer]:
    """The options of a decision that chooses from a generated list.

    Only a list of locations is known before it is generated. Any other answer is kept as it is.
    """
    offers = []
    if purpose := purpose_chosen_at(link):
        offers = [Offer("default", "The default location", [default_uri(purpose)])]
        offers += [
            Offer(location_uri(place), place.description, [place.name, place.uuid])
            for place in instance.settings.site().locations
            if place.purpose == purpose
        ]
    as_given = [Offer(preset.option, preset.option, []) for preset in layer.presets]
    given = find_preset(instance.graph, link, as_given, [layer], [])
    is_known = find_preset(instance.graph, link, offers, [layer], [])
    return [*offers, given.offer] if given and not is_known else offers


def xml_of(instance: Instance, name: str) -> bytes:
    path = configuration_path(instance.home, name)
    if path.is_file():
        return path.read_bytes()
    return as_xml(instance.graph, load_named(instance.home, name, instance.settings.limits).presets)


def save(instance: Instance, name: str, based_on: str, answers: Mapping[str, str]) -> None:
    """Save a named configuration.

    `answers` has an option's name by the decision's id. An unchanged answer keeps its delay.
    """
    permission.require(Role.ADMIN, "change a configuration")
    path, presets = configuration_path(instance.home, name), []
    for link, offers, before in settings_of(instance, based_on):
        if (option := answers.get(link.id)) and option in (offer.name for offer in offers):
            presets.append(
                Preset(link.id, option, before.delay if before and before.offer.name == option else 0)
            )
    draft = path.with_name(f".{uuid.uuid4()}")
    try:
        draft.write_bytes(as_xml(instance.graph, presets))
        flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove(instance: Instance, name: str) -> None:
    """Delete a named configuration. A built-in one is then as it was shipped."""
    permission.require(Role.ADMIN, "remove a configuration")
    path = configuration_path(instance.home, name)
    if not path.exists() and name not in BUILT_IN:
        raise NotFoundError(f'There is no configuration "{name}".')
    if not is_built_in(instance.home, name):
        path.unlink()
