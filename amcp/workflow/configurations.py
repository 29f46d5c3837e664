"""Processing configurations: the built-in ones, the named ones in the home, and processingMCP.xml."""

import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from amcp.errors import NotFoundError, UsageError
from amcp.formats.yaml_files import read_document
from amcp.home import Home
from amcp.resources import WORKFLOWS
from amcp.script import Limits
from amcp.workflow.graph import Graph
from amcp.workflow.offers import Offer
from amcp.workflow.presets import Layer, Preset, archivematica_ids, find_preset, fixed_offers

if TYPE_CHECKING:  # most runs read no XML
    from lxml.etree import _Element

BUILT_IN = ("automated", "default")
NAME = re.compile(r"[\w-]{1,50}")

_ENDING = "ProcessingMCP.xml"
_DEFAULT_LOCATIONS = {
    "AIPsStore": "/api/v2/location/default/AS/",
    "DIPsStore": "/api/v2/location/default/DS/",
}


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
    source = f"the configuration {name}"
    if is_built_in(home, name):
        return Layer(source, _read_yaml(WORKFLOWS / "configurations" / f"{name}.yaml"))
    if not configuration_path(home, name).exists():
        raise NotFoundError(
            f'There is no configuration "{name}"; there are {", ".join(configuration_names(home))}.'
        )
    return Layer(source, read_xml(configuration_path(home, name), limits))


def load_name_or_file(home: Home, name: str, limits: Limits) -> Layer:
    """What --config takes."""
    path = Path(name)
    if name in configuration_names(home) or (NAME.fullmatch(name) and not path.is_file()):
        return load_named(home, name, limits)
    presets = _read_yaml(path) if path.suffix in (".yaml", ".yml") else read_xml(path, limits)
    return Layer(f"the configuration {path.name}", presets)


def _read_yaml(path: Path) -> list[Preset]:
    document = read_document(path)
    for decision, option in document.items():
        if not isinstance(option, str):
            raise UsageError(
                f'{document.origin_of(decision)}: the answer to "{decision}" must be one option.'
            )
    return [Preset(decision, option) for decision, option in document.items()]


def read_xml(path: Path, limits: Limits, shown_as: str = "") -> list[Preset]:
    name = shown_as or str(path)
    try:
        with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as stream:
            data = stream.read(limits.control_file_bytes + 1) or b""
    except OSError as error:
        raise UsageError(f"{name} cannot be read: {error.strerror}.") from None
    if len(data) > limits.control_file_bytes:
        raise UsageError(
            f"{name} is larger than limits.control_file_bytes ({limits.control_file_bytes:,} bytes)."
        )
    return parse_xml(data, name) if data.removeprefix(b"\xef\xbb\xbf").strip() else []


def parse_root(data: bytes, name: str) -> "_Element":
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
    try:
        root = etree.fromstring(_as_declared(data), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r", line \d+, column \d+$", "", error.msg)
        raise UsageError(f"{name}, line {error.lineno}: this is not well-formed XML ({cause}).") from None
    if next(root.iter(etree.Entity), None) is not None:
        raise UsageError(f"{name} uses XML entities of its own, which amcp does not expand.")
    return root


def parse_xml(data: bytes, name: str) -> list[Preset]:
    from lxml import etree

    root = parse_root(data, name)
    choices = [
        e for e in root.iter(etree.Element) if etree.QName(e).localname.lower() == "preconfiguredchoice"
    ]
    if not choices and etree.QName(root).localname.lower() != "processingmcp":
        raise UsageError(f"{name}, line {root.sourceline}: the root element is not processingMCP.")
    presets = []
    for choice in choices:
        parts = {etree.QName(child).localname.lower(): child for child in choice}
        texts = {key: (child.text or "").strip() for key, child in parts.items()}
        if not texts.get("appliesto") or "gotochain" not in texts:
            raise UsageError(f"{name}, line {choice.sourceline}: a choice needs appliesTo and goToChain.")
        delay = 0.0
        if "delay" in parts and parts["delay"].get("unitCtime", "no").lower() != "no":
            delay = _seconds(texts["delay"], f"{name}, line {parts['delay'].sourceline}")
        if texts["gotochain"]:
            presets.append(Preset(texts["appliesto"], texts["gotochain"], delay))
    return presets


def _as_declared(data: bytes) -> bytes:
    """Editors save in UTF-16 or UTF-8 and leave the declaration as it was, or put blank lines before it."""
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") and data[2:4] != b"\0\0" else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        return data
    return re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text).encode()


def _seconds(text: str, origin: str) -> float:
    try:
        if math.isfinite(seconds := float(text or 0)) and 0 <= seconds < 1e10:
            return seconds
    except ValueError:
        pass
    raise UsageError(f'{origin}: the delay "{text}" is not a number of seconds.')


def as_xml(graph: Graph, presets: Iterable[Preset]) -> bytes:
    """A processingMCP.xml, with Archivematica's ids wherever a decision and option have them."""
    from lxml import etree

    root = etree.Element("processingMCP")
    choices = etree.SubElement(root, "preconfiguredChoices")
    layer = Layer("", list(presets))
    for link in graph.decisions:
        offers = fixed_offers(graph, link) or [Offer(p.option, p.option, []) for p in layer.presets]
        if not (found := find_preset(graph, link, offers, [layer], [])):
            continue
        decision, option = archivematica_ids(graph, link, found.offer)
        if link.choose_from_list and option == "default":
            option = _DEFAULT_LOCATIONS.get(link.choose_from_list.strip("%"), option)
        choice = etree.SubElement(choices, "preconfiguredChoice")
        choice.append(etree.Comment(re.sub("-{2,}", "-", f" {link.id}: {found.offer.label} ")))
        etree.SubElement(choice, "appliesTo").text = decision
        etree.SubElement(choice, "goToChain").text = option
        if found.delay:
            etree.SubElement(choice, "delay", unitCtime="yes").text = f"{found.delay:.0f}"
    return etree.tostring(root, pretty_print=True, xml_declaration=True, encoding="UTF-8")
