"""Processing configurations: the built-in ones, the named ones in the home, and processingMCP.xml."""

import re
from collections.abc import Iterable
from pathlib import Path

from amcp.errors import NotFoundError, UsageError
from amcp.formats.processing_xml import Preset, read_xml, write_xml
from amcp.formats.yaml_files import read_document
from amcp.home import Home
from amcp.resources import WORKFLOWS
from amcp.script import Limits, Purpose
from amcp.stores.locations import default_uri
from amcp.unit import variables
from amcp.workflow.graph import Graph
from amcp.workflow.model import Link
from amcp.workflow.offers import Offer
from amcp.workflow.presets import Layer, archivematica_ids, find_preset, fixed_offers

BUILT_IN = ("automated", "default")
NAME = re.compile(r"[\w-]{1,50}")

_ENDING = "ProcessingMCP.xml"


def configuration_names(home: Home) -> list[str]:
    saved = (path.name.removesuffix(_ENDING) for path in home.configurations.glob(f"*{_ENDING}"))
    return sorted({*BUILT_IN, *filter(NAME.fullmatch, saved)})


def configuration_path(home: Home, name: str) -> Path:
    if not NAME.fullmatch(name):
        raise NotFoundError(f'"{name}" cannot name a configuration: use up to 50 letters, digits, - and _.')
    return home.configurations / f"{name}{_ENDING}"


def is_built_in(home: Home, name: str) -> bool:
    """False once the home has a file of that name."""
    return name in BUILT_IN and not configuration_path(home, name).exists()


def load_named(home: Home, name: str, limits: Limits) -> Layer:
    if is_built_in(home, name):
        return _layer(name, _read_yaml(WORKFLOWS / "configurations" / f"{name}.yaml"))
    if not configuration_path(home, name).exists():
        raise NotFoundError(
            f'There is no configuration "{name}"; there are {", ".join(configuration_names(home))}.'
        )
    return _layer(name, read_xml(configuration_path(home, name), limits))


def load_name_or_file(home: Home, name: str, limits: Limits) -> Layer:
    """What --config takes."""
    path = Path(name)
    if name in configuration_names(home) or (NAME.fullmatch(name) and not path.is_file()):
        return load_named(home, name, limits)
    presets = _read_yaml(path) if path.suffix in (".yaml", ".yml") else read_xml(path, limits)
    return _layer(path.name, presets)


def _layer(name: str, presets: list[Preset]) -> Layer:
    return Layer(f"the configuration {name}", presets, name)


def _read_yaml(path: Path) -> list[Preset]:
    document = read_document(path)
    for decision, option in document.items():
        if not isinstance(option, str):
            raise UsageError(
                f'{document.origin_of(decision)}: the answer to "{decision}" must be one option.'
            )
    return [Preset(decision, option) for decision, option in document.items()]


def as_xml(graph: Graph, presets: Iterable[Preset]) -> bytes:
    """A processingMCP.xml, with Archivematica's ids wherever a decision and option have them."""
    layer, choices = Layer("", list(presets)), []
    for link in graph.decisions:
        offers = fixed_offers(graph, link) or [Offer(p.option, p.option, []) for p in layer.presets]
        if found := find_preset(graph, link, offers, [layer], []):
            decision, option = archivematica_ids(graph, link, found.offer)
            if option == "default" and (purpose := purpose_chosen_at(link)):
                option = default_uri(purpose)
            choices.append((Preset(decision, option, found.delay), f"{link.id}: {found.offer.label}"))
    return write_xml(choices)


def purpose_chosen_at(link: Link) -> Purpose | None:
    """For a decision that chooses among locations, what they are for."""
    purposes: dict[str, Purpose] = {variables.AIP_LOCATION.name: "aip", variables.DIP_LOCATION.name: "dip"}
    return purposes.get((link.choose_from_list or "").strip("%"))
