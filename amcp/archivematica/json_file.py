"""workflow.json as Archivematica 1.9 to 1.17 writes it."""

import json
import re
import shlex
from bisect import bisect
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from amcp.errors import UsageError
from amcp.userfiles import describe_invalid, read_text
from amcp.workflow.loader import InvalidWorkflowError
from amcp.workflow.model import JobOutcome, UnitType

Manager = Literal[
    "linkTaskManagerDirectories",
    "linkTaskManagerFiles",
    "linkTaskManagerChoice",
    "linkTaskManagerReplacementDicFromChoice",
    "linkTaskManagerGetMicroserviceGeneratedListInStdOut",
    "linkTaskManagerGetUserChoiceFromMicroserviceGeneratedList",
    "linkTaskManagerSetUnitVariable",
    "linkTaskManagerUnitVariableLinkPull",
]
Location = tuple[str | int, ...]

_STATUSES = {"Completed successfully": "completed", "Failed": "failed"}
_REQUIRED: dict[Manager, str] = {
    "linkTaskManagerChoice": "chain_choices",
    "linkTaskManagerReplacementDicFromChoice": "",
    "linkTaskManagerSetUnitVariable": "variable",
    "linkTaskManagerUnitVariableLinkPull": "variable",
}
_TOKEN = re.compile(r'("(?:[^"\\]|\\.)*")\s*(:)?|[][{},]')


def _english(label: object) -> object:
    if isinstance(label, dict) and "en" not in label:
        raise ValueError('a label needs its English text, under "en"')
    return label["en"] if isinstance(label, dict) else label


def _status(words: object) -> str:
    if not isinstance(words, str) or words not in _STATUSES:
        raise ValueError(f'a job\'s status is "Completed successfully" or "Failed", not {words!r}')
    return _STATUSES[words]


def split_arguments(text: object) -> list[str]:
    """As Archivematica's client does it: like a shell, and then a backtick loses its backslash."""
    if not isinstance(text, str):
        raise ValueError("the arguments must be one text")
    try:
        return [word.replace("\\`", "`") for word in shlex.split(text)]
    except ValueError:
        raise ValueError(f"a quote in the arguments {text!r} is not closed") from None


Label = Annotated[str, BeforeValidator(_english)]
Status = Annotated[JobOutcome, BeforeValidator(_status)]


class _Object(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, data: object) -> object:
        return {k: v for k, v in data.items() if v is not None} if isinstance(data, dict) else data


class Replacement(_Object):
    id: str
    description: Label
    items: dict[str, str]


class Config(_Object):
    manager: Manager = Field(alias="@manager")
    model: str = Field("", alias="@model")
    execute: str = ""
    arguments: Annotated[list[str], BeforeValidator(split_arguments)] = []
    stdout_file: str = ""
    stderr_file: str = ""
    filter_subdir: str = ""
    filter_file_start: str = ""
    filter_file_end: str = ""
    chain_choices: list[str] = []
    replacements: list[Replacement] = []
    variable: str = ""
    variable_value: str | None = None
    chain_id: str = ""
    """Despite its name, a link's id."""

    @model_validator(mode="after")
    def _complete(self) -> "Config":
        key = _REQUIRED.get(self.manager, "execute")
        if key and not getattr(self, key):
            raise ValueError(f'a link of the kind {self.manager} needs "{key}"')
        return self


class Exit(_Object):
    job_status: Status = "completed"
    link_id: str = ""


class JsonLink(_Object):
    config: Config
    description: Label
    group: Label
    exit_codes: dict[int, Exit]
    fallback_job_status: Status
    fallback_link_id: str = ""
    end: bool = False
    """Not needed: a unit ends when no link and no watched directory takes it further."""

    def exit_for(self, code: int) -> Exit:
        fallback = Exit.model_construct(job_status=self.fallback_job_status, link_id=self.fallback_link_id)
        return self.exit_codes.get(code, fallback)


class JsonChain(_Object):
    link_id: str
    description: Label


class JsonWatchedDirectory(_Object):
    path: str
    chain_id: str
    only_dirs: bool
    unit_type: UnitType


class JsonWorkflow(_Object):
    chains: dict[str, JsonChain] = Field(min_length=1)
    links: dict[Annotated[str, Field(min_length=1)], JsonLink]
    watched_directories: list[JsonWatchedDirectory]


class JsonFile:
    """The checked contents, and the line of each part."""

    def __init__(self, path: Path) -> None:
        self._path, text = path, read_text(path)
        try:
            data = json.loads(text)
        except json.JSONDecodeError as error:
            raise UsageError(f"{path}, line {error.lineno}: this is not valid JSON ({error.msg}).") from None
        except (RecursionError, ValueError):
            raise UsageError(f"{path} is nested too deeply, or holds too long a number.") from None
        self._line_starts = [0, *(found.end() for found in re.finditer("\n", text))]
        self._positions: dict[Location, int] = {}
        for location, position in _positions(text):
            if self._positions.setdefault(location, position) != position:
                raise UsageError(f'{self._line(position)}: the key "{location[-1]}" stands twice.')
        try:
            self.workflow = JsonWorkflow.model_validate(data)
        except ValidationError as invalid:
            raise InvalidWorkflowError([self._describe(error) for error in invalid.errors()]) from None

    def origin(self, *location: str | int) -> str:
        """`file, line N` of a part, or of the nearest part around it."""
        while location and location not in self._positions:
            location = location[:-1]
        return self._line(self._positions.get(location, 0))

    def _line(self, position: int) -> str:
        return f"{self._path}, line {bisect(self._line_starts, position)}"

    def _describe(self, error: Any) -> str:
        name = next((part for part in reversed(error["loc"]) if isinstance(part, str)), "workflow")
        keys = [f.alias or key for kind in _Object.__subclasses__() for key, f in kind.model_fields.items()]
        return f"{self.origin(*error['loc'])}: {describe_invalid(error, name, keys)}."


def _positions(text: str) -> Iterator[tuple[Location, int]]:
    """Where each key, and each object in a list, starts in valid JSON. The json module does not tell."""
    location: list[str | int] = []
    for token in _TOKEN.finditer(text):
        mark = token.group()
        if token.group(2):
            location[-1] = json.loads(token.group(1))
            yield tuple(location), token.start()
        elif mark in ("{", "["):
            if location and isinstance(location[-1], int):
                yield tuple(location), token.start()
            location.append("" if mark == "{" else 0)
        elif mark in ("}", "]"):
            location.pop()
        elif mark == "," and isinstance(location[-1], int):
            location[-1] += 1
