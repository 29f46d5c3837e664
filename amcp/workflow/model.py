"""A workflow as its file states it. docs/workflows.md describes each key."""

import shlex
from enum import StrEnum
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

CONTINUE = "continue"
END = "end"
MAGIC_VARIABLE = "magicLink"

Outcome = Literal["stored", "backlog", "completed", "failed", "rejected"]
JobOutcome = Literal["completed", "failed"]
UnitType = Literal["Transfer", "SIP", "DIP"]


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _as_words(value: object) -> object:
    try:
        return shlex.split(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(f"a quote in the arguments {value!r} is not closed") from None


Values = Annotated[list[str], BeforeValidator(_as_list)]


class Node(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class Kind(StrEnum):
    """The kinds of link, each named by the key that makes a link of that kind."""

    RUN = "run"
    FOR_EACH_FILE = "for_each_file"
    CHOOSE_CHAIN = "choose_chain"
    CHOOSE_VARIABLES = "choose_variables"
    GENERATE_LIST = "generate_list"
    CHOOSE_FROM_LIST = "choose_from_list"
    SET_VARIABLE = "set_variable"
    JUMP_BY_VARIABLE = "jump_by_variable"
    SET_MAGIC_LINK = "set_magic_link"
    GO_TO_MAGIC_LINK = "go_to_magic_link"


class Filter(Node):
    subdir: str = ""
    subdir_from: str = ""
    """A variable that, once it is set, takes the place of `subdir`."""
    name_start: str = ""
    name_end: str = ""
    use: Values | None = None
    without_event: str = ""
    formats: str | None = None
    scan: bool | None = None


class Route(Node):
    next: str = CONTINUE
    status: JobOutcome = "completed"

    @model_validator(mode="before")
    @classmethod
    def _target_alone(cls, value: object) -> object:
        return {"next": value} if isinstance(value, str) else value


class Option(Node):
    label: str = ""
    chain: str = ""
    set: dict[str, str] = {}
    once: bool = False
    """It leads back to this decision, so a preset may choose it only once."""


class Assignment(Node):
    name: str
    value: str | None = None
    link: str = ""


class Link(Node):
    id: str = Field(min_length=1)
    description: str = ""
    group: str = ""

    run: str | None = None
    for_each_file: str | None = None
    generate_list: str | None = None
    arguments: Annotated[list[str], BeforeValidator(_as_words)] = []
    filter: Filter = Field(default_factory=Filter)
    stdout_file: str = ""
    stderr_file: str = ""
    output_lock: bool = True
    """Accepted for clarity; the orchestrator writes the output files, so tasks never interleave."""
    time_limit: float | None = Field(default=None, gt=0)

    question: str = ""
    same_as: str = ""
    default: str = ""
    """The option that is taken, without asking, if no preset answers."""
    choose_chain: dict[str, Option] | None = Field(default=None, min_length=1)
    choose_variables: dict[str, Option] | None = Field(default=None, min_length=1)
    choose_from_list: str | None = None

    set_variable: Assignment | None = None
    jump_by_variable: str | None = None
    set_magic_link: str | None = None
    go_to_magic_link: bool | None = None

    skip: bool = False
    when: dict[str, Values] = {}
    unless: dict[str, Values] = {}
    next: str = CONTINUE
    exit_codes: dict[int, Route] = {}
    on_failure: str = ""
    failure_status: JobOutcome = "failed"
    outcome: Outcome | None = None

    @field_validator("choose_chain", "choose_variables", mode="before")
    @classmethod
    def _short_options(cls, value: Any, info: Any) -> object:
        is_chain = info.field_name == "choose_chain"
        if isinstance(value, list) and all(isinstance(name, str) for name in value):
            return {name: {"chain": name} if is_chain else {} for name in value}
        if isinstance(value, dict):
            key = "chain" if is_chain else "label"
            return {name: {key: item} if isinstance(item, str) else item for name, item in value.items()}
        return value

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [kind.value for kind in Kind if getattr(self, kind) is not None]
        if not kinds:
            raise ValueError(f'the link "{self.id}" needs one of the keys {", ".join(Kind)}')
        if len(kinds) > 1:
            raise ValueError(f'the link "{self.id}" has both {kinds[0]} and {kinds[1]}; make it two links')
        return self

    @cached_property
    def kind(self) -> Kind:
        return next(kind for kind in Kind if getattr(self, kind) is not None)

    @property
    def script(self) -> str:
        return self.run or self.for_each_file or self.generate_list or ""

    @property
    def options(self) -> dict[str, Option]:
        return self.choose_chain or self.choose_variables or {}

    @property
    def is_decision(self) -> bool:
        return bool(self.options or self.choose_from_list)

    @property
    def assignment(self) -> Assignment | None:
        if self.set_magic_link is not None:
            return Assignment(name=MAGIC_VARIABLE, link=self.set_magic_link)
        return self.set_variable

    @property
    def jump_variable(self) -> str:
        return MAGIC_VARIABLE if self.go_to_magic_link else self.jump_by_variable or ""

    @property
    def title(self) -> str:
        return self.description or self.question or self.id


class Chain(Node):
    description: str = ""
    links: list[Link] = []
    then: str = END
    on_failure: str = ""
    outcome: Outcome | None = None
    entry: bool = False
    """A command starts units here, so nothing in the workflow needs to lead to it."""


class WatchedDirectory(Node):
    path: str
    chain: str
    unit_type: UnitType = "Transfer"
    only_dirs: bool = False
    variables: dict[str, str] = {}

    @field_validator("path")
    @classmethod
    def _inside(cls, path: str) -> str:
        if not path.strip("/") or ".." in path.split("/"):
            raise ValueError(f'the watched directory "{path}" must be a folder inside watchedDirectories')
        return path.strip("/")


class Aliases(Node):
    """Other spellings of a decision and its options. The first id of each is the one that amcp writes."""

    ids: Values = []
    options: dict[str, Values] = {}


class Unsupported(Node):
    """A step of Archivematica's that processing configurations mention and this workflow lacks."""

    description: str
    ids: Values = []
    declined_by: Values = []


class Workflow(Node):
    start: str = ""
    """Where a source or an API transfer begins; by default the first chain."""
    on_failure: str = ""
    on_retry: str = ""
    variables: dict[str, str] = {}
    watched_directories: list[WatchedDirectory] = []
    chains: dict[str, Chain] = Field(min_length=1)
    aliases: dict[str, Aliases] = {}
    unsupported: dict[str, Unsupported] = {}
