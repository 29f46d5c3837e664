"""One policy file as YAML nodes, which know their lines and leave every value as text."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

import yaml

from amcp.policy.model import PolicyError
from amcp.script import printable

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_MAX_DEPTH = 20


class Value(NamedTuple):
    path: Path
    name: str
    node: yaml.Node

    def refuse(self, cause: str) -> NoReturn:
        raise PolicyError(printable(f"{self.path}, line {self.node.start_mark.line + 1}: {cause}."))

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode):
            self.refuse(f"{self.name} must be text")
        if "\0" in self.node.value:
            self.refuse(f"{self.name} holds a NUL character")
        return str(self.node.value)

    def flag(self) -> bool:
        if (word := self.text().lower()) not in _FLAGS:
            self.refuse(f"{self.name} must be true or false")
        return _FLAGS[word]

    def one_of(self, allowed: Collection[str]) -> str:
        word = self.text()
        if (match := next((name for name in allowed if name.lower() == word.lower()), None)) is None:
            self.refuse(f"{self.name} is {word!r}, which is not one of {', '.join(allowed)}")
        return match

    def words(self) -> tuple[str, ...]:
        """A list, or text with spaces or commas between the words."""
        if isinstance(self.node, yaml.SequenceNode):
            return tuple(self._replace(node=item).text().strip() for item in self.node.value)
        return tuple(self.text().replace(",", " ").split())

    def entries(self, allowed: Collection[str] = ()) -> Iterator["Value"]:
        if isinstance(self.node, yaml.ScalarNode) and not self.node.value:
            return
        if not isinstance(self.node, yaml.MappingNode):
            self.refuse(f"{self.name} must be a mapping, with lines such as `name: value`")
        seen = set()
        for key_node, node in self.node.value:
            key = Value(self.path, "a key", key_node)
            name = key.one_of(allowed) if allowed else key.text()
            if name in seen:
                key.refuse(f"{name} is given twice")
            seen.add(name)
            yield Value(self.path, name, node)


def read_document(path: Path) -> Value | None:
    """The file's top level, or None if it holds nothing."""
    try:
        data = path.read_bytes()
        _check_depth(data)
        node = yaml.compose(data, _LOADER)
    except OSError as error:
        raise PolicyError(printable(f"{path} cannot be read: {error.strerror}.")) from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = ", ".join(filter(None, [error.context, error.problem]))
        raise PolicyError(printable(f"{path}, line {line}: this is not YAML ({cause}).")) from None
    except yaml.YAMLError:
        raise PolicyError(printable(f"{path} is not text in UTF-8 or UTF-16.")) from None
    return Value(path, "a policy file", node) if node else None


def _check_depth(data: bytes) -> None:
    """libyaml composes by recursion in C, so deep nesting would crash the process."""
    if sum(map(data.count, b"[{-?")) < 1000:
        return
    depth = 0
    for event in yaml.parse(data, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if depth > _MAX_DEPTH:
            raise yaml.MarkedYAMLError(problem="nested too deeply", problem_mark=event.start_mark)  # type: ignore[arg-type]
