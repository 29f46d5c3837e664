"""Reads the stock policy and lays a site's files over it."""

import re
import shlex
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from amcp.policy.document import Value, read_document
from amcp.policy.model import (
    COMMAND_TYPES,
    DEFAULT,
    NO_COMMAND,
    PROOFS,
    UNKNOWN,
    USAGE_BY_PURPOSE,
    USAGES,
    Command,
    Policy,
    PolicyError,
    Rule,
)
from amcp.resources import WORKFLOWS
from amcp.script import Failure, Format, Task

STOCK = WORKFLOWS / "policy"
SITE_FOLDER = "policy"
POLICIES_FOLDER = "sharedMicroServiceTasksConfigs/policies"
"""In the home, for the files that policy checks hold media to."""
FORMAT_ID = re.compile(r"[a-z][a-z-]*/[\w.-]+")

_SECTIONS = ("formats", "families", "commands", "rules", "identification")
_CHOICES = {"type": COMMAND_TYPES, "usage": USAGES, "purpose": tuple(USAGE_BY_PURPOSE), "proof": PROOFS}
# Stock names that release 0.1.0 did not have, and that a site may therefore have used for its own.
_NEWER_COMMANDS = ("decode-recording", "develop-raw", "office-to-pdfa", "render-svg")
_NEWER_RULES = ("access-office", "preserve-office")

SWITCHES = "dashboard-switches.yaml"
"""The site's file that the dashboard writes. It is read last."""

Fields = dict[str, Value]


def policy_of(task: Task) -> Policy:
    try:
        return load_policy(task.site.home)
    except PolicyError as error:
        raise Failure(str(error)) from None


def load_policy(home: Path) -> Policy:
    """The policy as the site's files have it now. It is read again only when one of them has changed."""
    paths = policy_files(home / SITE_FOLDER)
    return _cached(tuple((path, (status := path.stat()).st_mtime_ns, status.st_size) for path in paths))


def policy_files(folder: Path) -> list[Path]:
    if not folder.is_dir():
        return []
    found = (
        path
        for path in folder.iterdir()
        if path.suffix.lower() in (".yaml", ".yml") and not path.name.startswith(".") and path.is_file()
    )
    return sorted(found, key=lambda path: (path.name == SWITCHES, path))


@lru_cache(maxsize=1)
def _cached(versions: tuple[tuple[Path, int, int], ...]) -> Policy:
    return read_policy([path for path, _, _ in versions])


def read_policy(site_files: list[Path]) -> Policy:
    layers = _Layers()
    for path in [*policy_files(STOCK), *site_files]:
        if document := read_document(path):
            layers.add(document)
    return layers.policy()


class _Layers:
    """Policy files laid one over another. A later file changes only the fields that it names."""

    def __init__(self) -> None:
        self.formats: dict[str, Format] = {}
        self.families: dict[str, tuple[Value, tuple[str, ...]]] = {}
        self.commands: dict[str, tuple[Value, Fields]] = {}
        self.rules: dict[str, tuple[Value, Fields]] = {}
        self.cascade: Value | None = None
        self.outputs: dict[str, tuple[Value, Fields]] = {}
        self.paths: list[Path] = []

    def add(self, document: Value) -> None:
        self.paths.append(document.path)
        for section in document.entries(_SECTIONS):
            if section.name == "identification":
                self._add_identification(section)
                continue
            for entry in section.entries():
                if section.name == "formats":
                    fields = {field.name: field.text() for field in entry.entries(("name", "version"))}
                    self.formats[entry.name] = Format(_format_id(entry, entry.name), **fields)
                elif section.name == "families":
                    self._add_family(entry)
                elif section.name == "commands":
                    _make_way(self.commands, entry, _NEWER_COMMANDS, {"script"})
                    _merge(self.commands, entry, Command._fields[1:])
                elif document.path.name != SWITCHES or entry.name in self.rules:  # its rule may be gone
                    _make_way(self.rules, entry, _NEWER_RULES, {"purpose", "formats", "command"})
                    _merge(self.rules, entry, ("purpose", "formats", "command", "enabled", "argument"))

    def _add_identification(self, section: Value) -> None:
        for entry in section.entries(("cascade", "rules")):
            if entry.name == "cascade":
                self.cascade = entry
            else:
                for table in entry.entries():
                    _merge(self.outputs, table, ())

    def _add_family(self, family: Value) -> None:
        """A family extends its earlier self by naming itself."""
        if family.name in (DEFAULT, UNKNOWN) or "/" in family.name:
            family.refuse(f"a family cannot be called {family.name}")
        _, earlier = self.families.get(family.name, (family, ()))
        words = (
            member for word in family.words() for member in (earlier if word == family.name else (word,))
        )
        self.families[family.name] = family, tuple(dict.fromkeys(words))

    def _members(self) -> dict[str, tuple[str, ...]]:
        """Resolved last, so that a format added to one family is in those that contain it too."""
        order = TopologicalSorter({name: words for name, (_, words) in self.families.items()})
        members: dict[str, tuple[str, ...]] = {}
        try:
            for name in filter(self.families.__contains__, order.static_order()):
                family, words = self.families[name]
                ids = (id for word in words for id in members.get(word, (word,)))
                members[name] = tuple(dict.fromkeys(_format_id(family, id) for id in ids))
        except CycleError as cycle:
            family, _ = self.families[cycle.args[1][0]]
            family.refuse(f"the family {family.name} contains itself")
        return members

    def policy(self) -> Policy:
        commands = {name: _command(*entry) for name, entry in self.commands.items()}
        for _, fields in self.commands.values():
            for usage in ("verification", "event_detail"):
                if usage in fields and (name := fields[usage].text()):
                    _named_command(commands, fields[usage], name, usage)
        cascade = self.cascade.words() if self.cascade else ()
        for name in cascade:
            assert self.cascade
            _named_command(commands, self.cascade, name, "identification")
        for name, (table, _) in self.outputs.items():
            _named_command(commands, table, name, "identification")
        rules = [self._rule(entry, fields, commands) for entry, fields in self.rules.values()]
        return Policy(
            formats=self.formats,
            families=self._members(),
            commands=commands,
            rules=sorted(rules, key=self._precedence),
            cascade=cascade,
            identification_rules={
                name: {output: _format_id(value, value.text()) for output, value in fields.items()}
                for name, (_, fields) in self.outputs.items()
            },
        )

    def _precedence(self, rule: Rule) -> tuple[int, bool]:
        """A later file wins; within a file, a rule that names only formats wins over one with a family."""
        return self.paths.index(Path(rule.source)), self.families.keys().isdisjoint(rule.formats)

    def _rule(self, entry: Value, fields: Fields, commands: dict[str, Command]) -> Rule:
        _require(entry, fields, "rule", ("purpose", "formats", "command"))
        rule = Rule(entry.name, source=str(entry.path), **_typed(fields))
        for word in rule.formats:
            if word not in self.families and word not in (DEFAULT, UNKNOWN):
                _format_id(fields["formats"], word)
        if rule.command != NO_COMMAND:
            usage = USAGE_BY_PURPOSE[rule.purpose]
            command = _named_command(commands, fields["command"], rule.command, usage)
            if usage in ("normalization", "transcription") and not command.output_location:
                fields["command"].refuse(f"the command {command.name} needs an output_location")
        return rule


def _make_way(
    known: dict[str, tuple[Value, Fields]], entry: Value, names: tuple[str, ...], needed: set[str]
) -> None:
    """A site's entry that is complete in itself inherits nothing from a stock one of these names."""
    is_stock = entry.name in names and entry.name in known and known[entry.name][0].path.parent == STOCK
    if is_stock and needed <= {field.name for field in entry.entries()}:
        del known[entry.name]


def _merge(known: dict[str, tuple[Value, Fields]], entry: Value, allowed: tuple[str, ...]) -> None:
    _, earlier = known.get(entry.name, (entry, {}))
    known[entry.name] = entry, earlier | {field.name: field for field in entry.entries(allowed)}


def _typed(fields: Fields) -> dict[str, Any]:
    def convert(value: Value) -> object:
        if value.name in _CHOICES:
            return value.one_of(_CHOICES[value.name])
        if value.name in ("enabled", "optional", "batch"):
            return value.flag()
        return value.words() if value.name in ("formats", "needs", "libraries") else value.text()

    return {name: convert(value) for name, value in fields.items()}


def _require(entry: Value, fields: Fields, kind: str, names: tuple[str, ...]) -> None:
    if missing := [name for name in names if name not in fields]:
        entry.refuse(f"no earlier file has a {kind} {entry.name}, and a new one needs {', '.join(missing)}")


def _command(entry: Value, fields: Fields) -> Command:
    _require(entry, fields, "command", ("script",))
    command = Command(entry.name, **_typed(fields))
    script = fields["script"]
    if not command.script.strip():
        script.refuse(f"the script of {command.name} is empty")
    if command.builtin and not re.fullmatch(r"[\w.]+:\w+", command.script):
        script.refuse(f"{command.name} is a builtin, whose script is module:function; set its type")
    if command.type == "as_is" and not command.script.startswith("#!"):
        script.refuse(f"{command.name} is of type as_is, so its script must start with a #! line")
    if command.type == "command":
        try:
            shlex.split(command.script)
        except ValueError as error:
            script.refuse(f"the script of {command.name} cannot be split into words ({str(error).lower()})")
    return command


def _named_command(commands: dict[str, Command], place: Value, name: str, usage: str) -> Command:
    if name not in commands:
        place.refuse(f"there is no command {name!r}")
    if commands[name].usage not in ("", usage):
        place.refuse(f"{name} is a command for {commands[name].usage}, not for {usage}")
    return commands[name]


def _format_id(place: Value, word: str) -> str:
    if not FORMAT_ID.fullmatch(word):
        place.refuse(f"{word!r} is neither a family nor a format id such as fmt/43")
    return word
