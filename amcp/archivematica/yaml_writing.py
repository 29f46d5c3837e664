"""A workflow as YAML that people can read, and that loads to the same graph."""

import re
import shlex
import sys
from typing import Any

import yaml

from amcp.workflow.graph import Graph
from amcp.workflow.presets import UUID

_ENDS_IN_TARGET = re.compile(rf"^(?! *- id:).*: ({UUID.pattern})$", re.M)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)


def _text(dumper: _Dumper, text: str) -> yaml.Node:
    """Always on one line, so that a comment can follow it."""
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, None if text.isprintable() else '"')


_Dumper.add_representer(str, _text)


def as_yaml(graph: Graph) -> str:
    document = graph.workflow.model_dump(exclude_defaults=True)
    for chain in document["chains"].values():
        for link in chain.get("links", ()):
            _shorten(link)
    text = yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=sys.maxsize)

    def explained(line: re.Match[str]) -> str:
        link = graph.links.get(line[1])
        return f"{line[0]}  # {link.title}" if link and link.title.isprintable() else line[0]

    return _ENDS_IN_TARGET.sub(explained, text)


def _shorten(link: dict[str, Any]) -> None:
    if "arguments" in link:
        link["arguments"] = shlex.join(link["arguments"])
    for code, route in link.get("exit_codes", {}).items():
        if "status" not in route:
            link["exit_codes"][code] = route.get("next", "continue")
