"""The values of one policy file, each of which knows its line and can be read as the type that is due."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple, NoReturn

from amcp.errors import UsageError
from amcp.formats.yaml_files import Located, Node, read_yaml
from amcp.policy.model import PolicyError
from amcp.script import printable

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Value(NamedTuple):
    path: Path
    name: str
    node: Node
    origin: str
    """`file, line N`"""

    def refuse(self, cause: str) -> NoReturn:
        raise PolicyError(printable(f"{self.origin}: {cause}."))

    def text(self) -> str:
        if not isinstance(self.node, str):
            self.refuse(f"{self.name} must be text")
        if "\0" in self.node:
            self.refuse(f"{self.name} holds a NUL character")
        return self.node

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
        if isinstance(self.node, list):
            return tuple(self._replace(node=item).text().strip() for item in self.node)
        return tuple(self.text().replace(",", " ").split())

    def entries(self, allowed: Collection[str] = ()) -> Iterator["Value"]:
        if self.node == "":
            return
        if not isinstance(self.node, Located):
            self.refuse(f"{self.name} must be a mapping, with lines such as `name: value`")
        seen = set()
        for written, node in self.node.items():
            key = Value(self.path, "a key", written, self.node.origin_of(written))
            name = key.one_of(allowed) if allowed else key.text()
            if name in seen:  # in another letter case
                key.refuse(f"{name} is given twice")
            seen.add(name)
            yield key._replace(name=name, node=node)


def read_document(path: Path) -> Value | None:
    """The file's top level, or None if it holds nothing."""
    try:
        node = read_yaml(path)
    except UsageError as error:
        raise PolicyError(printable(str(error))) from None
    return None if node is None else Value(path, "a policy file", node, f"{path}, line 1")
