"""YAML read so that every key remembers its line, and every scalar is text: `no` is an option's name."""

from pathlib import Path
from typing import Any

import yaml

from amcp.errors import UsageError
from amcp.userfiles import read_text

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MAX_NODES = 1_000_000
_MAX_DEPTH = 50


class Located(dict[str, Any]):
    """A mapping that knows where it and each of its keys stand."""

    origin = ""

    def __init__(self) -> None:
        super().__init__()
        self.origins: dict[str, str] = {}

    def origin_of(self, key: str) -> str:
        return self.origins.get(key, self.origin)


Node = Located | list[Any] | str


def read_document(path: Path) -> Located:
    """A file that must hold keys and values."""
    document = read_yaml(path)
    if not isinstance(document, Located):
        raise UsageError(f"{path} must hold keys and values in YAML.")
    return document


def read_yaml(path: Path) -> Node | None:
    """Whatever the file holds; None if it is empty."""
    text = read_text(path)
    try:
        _check_depth(path, text)
        root = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = ""
        if "cannot start any token" in str(error.problem):
            hint = " (indent with spaces, and put quotes around a value that starts with %)"
        raise UsageError(f"{path}{line}: this is not valid YAML: {error.problem}{hint}.") from None
    except yaml.YAMLError:
        raise UsageError(f"{path} is not a text file in YAML.") from None
    return _Converter(path).convert(root, 0) if root else None


def _check_depth(path: Path, text: str) -> None:
    """libyaml's composer recurses in C, where too deep a file ends the process."""
    if sum(map(text.count, "[{-?")) < 1000:
        return
    depth = 0
    for event in yaml.parse(text, _Loader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > _MAX_DEPTH:
            raise UsageError(f"{path} is nested too deeply.")


class _Converter:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._nodes = 0

    def convert(self, node: yaml.Node, depth: int) -> Node:
        self._nodes += 1
        if depth > _MAX_DEPTH or self._nodes > _MAX_NODES:
            raise UsageError(f"{self._origin(node)}: the file is nested or repeated too much.")
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, depth + 1) for item in node.value]
        if not isinstance(node, yaml.MappingNode):
            return str(node.value)
        mapping = Located()
        mapping.origin = self._origin(node)
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise UsageError(f"{self._origin(key)}: a key must be plain text.")
            if key.value in mapping:
                raise UsageError(f'{self._origin(key)}: the key "{key.value}" stands twice.')
            mapping[key.value] = self.convert(value, depth + 1)
            mapping.origins[key.value] = self._origin(key)
        return mapping

    def _origin(self, node: yaml.Node) -> str:
        return f"{self._path}, line {node.start_mark.line + 1}"
