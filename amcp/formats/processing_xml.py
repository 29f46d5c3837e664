"""Reading and writing processingMCP.xml, in which decisions are answered in advance."""

import math
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from amcp.errors import UserFileError
from amcp.script import Limits

if TYPE_CHECKING:  # most runs read no XML
    from lxml.etree import _Element


class Preset(NamedTuple):
    """A decision and an option, each in any spelling that the workflow knows."""

    decision: str
    option: str
    delay: float = 0


def read_xml(path: Path, limits: Limits, shown_as: str = "") -> list[Preset]:
    name = shown_as or str(path)
    try:
        with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as stream:
            data = stream.read(limits.control_file_bytes + 1) or b""
    except OSError as error:
        raise UserFileError(name, f"cannot be read: {error.strerror}") from None
    if len(data) > limits.control_file_bytes:
        raise UserFileError(
            name, f"is larger than limits.control_file_bytes ({limits.control_file_bytes:,} bytes)"
        )
    if not data.removeprefix(b"\xef\xbb\xbf").strip():
        return []
    _refuse_past_limits(data, name, limits)
    return parse_xml(data, name)


def _refuse_past_limits(data: bytes, name: str, limits: Limits) -> None:
    from amcp.formats.safexml import LimitError, check_limits

    try:
        check_limits(_as_declared(data).decode(errors="replace"), name, limits)
    except LimitError as error:
        raise UserFileError(name, error.problem.cause, error.problem.line) from None


def parse_root(data: bytes, name: str) -> "_Element":
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
    try:
        root = etree.fromstring(_as_declared(data), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r", line \d+, column \d+$", "", error.msg)
        raise UserFileError(name, f"this is not well-formed XML ({cause})", error.lineno or 1) from None
    if next(root.iter(etree.Entity), None) is not None:
        raise UserFileError(name, "uses XML entities of its own, which amcp does not expand")
    return root


def parse_xml(data: bytes, name: str) -> list[Preset]:
    from lxml import etree

    root = parse_root(data, name)
    choices = [
        e for e in root.iter(etree.Element) if etree.QName(e).localname.lower() == "preconfiguredchoice"
    ]
    if not choices and etree.QName(root).localname.lower() != "processingmcp":
        raise UserFileError(name, "the root element is not processingMCP", root.sourceline or 1)
    presets = []
    for choice in choices:
        parts = {etree.QName(child).localname.lower(): child for child in choice}
        texts = {key: (child.text or "").strip() for key, child in parts.items()}
        if not texts.get("appliesto") or "gotochain" not in texts:
            raise UserFileError(name, "a choice needs appliesTo and goToChain", choice.sourceline or 1)
        delay = 0.0
        if "delay" in parts and parts["delay"].get("unitCtime", "no").lower() != "no":
            delay = _seconds(texts["delay"], name, parts["delay"].sourceline or 1)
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


def _seconds(text: str, name: str, line: int) -> float:
    try:
        if math.isfinite(seconds := float(text or 0)) and 0 <= seconds < 1e10:
            return seconds
    except ValueError:
        pass
    raise UserFileError(name, f'the delay "{text}" is not a number of seconds', line)


def write_xml(choices: Iterable[tuple[Preset, str]]) -> bytes:
    """The document for these answers. Each comes with a comment for people, which may be empty."""
    from lxml import etree

    root = etree.Element("processingMCP")
    listed = etree.SubElement(root, "preconfiguredChoices")
    for preset, comment in choices:
        choice = etree.SubElement(listed, "preconfiguredChoice")
        if comment:
            choice.append(etree.Comment(re.sub("-{2,}", "-", f" {comment} ")))
        etree.SubElement(choice, "appliesTo").text = preset.decision
        etree.SubElement(choice, "goToChain").text = preset.option
        if preset.delay:
            etree.SubElement(choice, "delay", unitCtime="yes").text = f"{preset.delay:.0f}"
    return etree.tostring(root, pretty_print=True, xml_declaration=True, encoding="UTF-8")
