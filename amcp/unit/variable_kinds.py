"""A unit's variables are text in the database and in workflows. These classes give each its Python type."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Generic, Protocol, TypeVar

from amcp.script import Task

Value = TypeVar("Value")


class HasVariables(Protocol):
    """A script's `task.unit`, the `state` of a unit's row, or the order for a new unit."""

    @property
    def variables(self) -> Mapping[str, str]: ...


class Variable(ABC, Generic[Value]):
    def __init__(self, name: str) -> None:
        self.name = name

    @abstractmethod
    def decode(self, text: str) -> Value:
        """A variable that is not set counts as empty text."""

    @abstractmethod
    def encode(self, value: Value) -> str: ...

    def of(self, holder: HasVariables) -> Value:
        return self.decode(holder.variables.get(self.name, ""))

    def set(self, task: Task, value: Value) -> None:
        """Later links see the new value; the task itself still sees the old one."""
        task.set_variable(self.name, self.encode(value))

    def entry(self, value: Value) -> dict[str, str]:
        """For the orchestrator, which merges it into a unit's variables."""
        return {self.name: self.encode(value)}


class Text(Variable[str]):
    def __init__(self, name: str, default: str = "") -> None:
        super().__init__(name)
        self.default = default

    def decode(self, text: str) -> str:
        return text or self.default

    def encode(self, value: str) -> str:
        return str(value)


class Flag(Variable[bool]):
    """Workflows compare the text, so each flag is written as it always was. Any spelling is read."""

    def __init__(self, name: str, *, true: str = "yes", false: str = "", default: bool = False) -> None:
        super().__init__(name)
        self._true, self._false, self._default = true, false, default

    def decode(self, text: str) -> bool:
        return text.lower() not in ("no", "false") if text else self._default

    def encode(self, value: bool) -> str:
        return self._true if value else self._false


class Number(Variable[int]):
    def decode(self, text: str) -> int:
        return int(text or 0)

    def encode(self, value: int) -> str:
        return str(value)


class Words(Variable[list[str]]):
    def decode(self, text: str) -> list[str]:
        return text.split()

    def encode(self, value: list[str]) -> str:
        return " ".join(value)


class Json(Variable[Value]):
    def __init__(
        self,
        name: str,
        *,
        empty: Value,
        load: Callable[[Any], Value],
        dump: Callable[[Value], object] = lambda value: value,
    ) -> None:
        super().__init__(name)
        self._empty, self._load, self._dump = empty, load, dump

    def decode(self, text: str) -> Value:
        return self._load(json.loads(text)) if text else self._empty

    def encode(self, value: Value) -> str:
        return json.dumps(self._dump(value))
