"""What a format policy is made of, and which of its rules apply to a format."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from amcp.script import Format, Site

# For each purpose of a rule, the usage of the commands that can serve it.
USAGE_BY_PURPOSE = {
    "extract": "extraction",
    "characterization": "characterization",
    "validation": "validation",
    "policy_check": "validation",
    "preservation": "normalization",
    "access": "normalization",
    "thumbnail": "normalization",
    "transcription": "transcription",
}
USAGES = ("identification", *dict.fromkeys(USAGE_BY_PURPOSE.values()), "verification", "event_detail")
ONE_RULE_ONLY = frozenset({"extract", "preservation", "access", "thumbnail"})
COMMAND_TYPES = ("command", "bashScript", "pythonScript", "as_is", "builtin")
PROOFS = ("pixels", "samples", "frames", "none")

DEFAULT = "default"
"""In a rule's formats: every format that has no rule of its own for the purpose."""
NO_COMMAND = "none"
"""As a rule's command: do nothing, whatever earlier rules say."""
UNKNOWN = "unknown"
"""Stands for the format of a file that was not identified."""


class PolicyError(Exception):
    """The policy cannot be used. The message names the file, the line and the cause."""


class CommandError(Exception):
    """A command could not do its work on a file. The message is a clause: `it is encrypted`."""


class MalformedError(CommandError):
    """The fault lies in the file, and not in what the command can read."""


class NotInstalledError(CommandError):
    """A program or a library is missing, whatever the file."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} is not installed (see amcp doctor)")


class Command(NamedTuple):
    name: str
    script: str
    """The command's text; for a built-in, `module:function`."""
    type: str = "command"
    description: str = ""
    usage: str = ""
    tool: str = ""
    version: str = ""
    needs: tuple[str, ...] = ()
    """Programs that must be on PATH."""
    optional: bool = False
    """Without those programs the command is passed over, with no warning."""
    batch: bool = False
    """The built-in takes many paths at once."""
    output_location: str = ""
    output_format: str = ""
    verification: str = ""
    event_detail: str = ""
    proof: str = ""
    """What is compared to prove a preservation copy lossless; empty to go by the original's family."""
    libraries: tuple[str, ...] = ()
    """Python packages that must be installed, by the name that they are imported under."""

    @property
    def builtin(self) -> bool:
        return self.type == "builtin"

    @property
    def missing_program(self) -> str:
        """The first program or library that it needs and this machine lacks."""
        missing = [name for name in self.needs if not shutil.which(name)]
        return next(
            iter(missing + [name for name in self.libraries if not find_spec(name.partition(".")[0])]), ""
        )

    def function(self) -> Callable[..., Any]:
        module, _, name = self.script.partition(":")
        try:
            function: Callable[..., Any] = getattr(import_module(module), name)
        except (ImportError, AttributeError) as error:
            raise CommandError(f"the command {self.name} cannot be loaded ({error})") from error
        return function


class Rule(NamedTuple):
    name: str
    purpose: str
    formats: tuple[str, ...]
    """Format ids, names of families, or `default`."""
    command: str
    enabled: bool = True
    argument: str = ""
    """For a built-in that takes one, such as the module for JHOVE."""
    source: str = ""
    """The file that last set any of its fields."""


class Request(NamedTuple):
    """What a built-in command is given."""

    path: Path
    site: Site
    argument: str = ""
    kind: str = ""
    """What the file's identified format says of it, where its first bytes may not: `raw`, `svg`."""


class Verdict(NamedTuple):
    """What a validation or a policy check found."""

    outcome: str
    """`pass`, `partial pass` or `fail`."""
    detail: str
    """Names the program, its version and what it checked."""
    note: str = ""
    report: str = ""
    policy_name: str = ""
    policy_text: str = ""


class Match(NamedTuple):
    """What one identification command says of one file."""

    detail: str
    output: str = ""
    """A format id, or text that an identification rule maps to one; empty if nothing was found."""
    name: str = ""
    version: str = ""
    error: str = ""
    """Why the command could not look at the file."""


class Policy:
    def __init__(
        self,
        *,
        formats: dict[str, Format],
        families: dict[str, tuple[str, ...]],
        commands: dict[str, Command],
        rules: list[Rule],
        cascade: tuple[str, ...],
        identification_rules: dict[str, dict[str, str]],
    ) -> None:
        """`rules` are in rising order of precedence."""
        self.formats = formats
        self.families = families
        self.commands = commands
        self.rules = rules
        self.cascade = cascade
        self.identification_rules = identification_rules
        self._rules: dict[tuple[str, str], list[Rule]] = {}
        for rule in rules:
            for format_id in self.format_ids(rule) if rule.enabled else ():
                found = self._rules.setdefault((rule.purpose, format_id), [])
                if rule.purpose in ONE_RULE_ONLY or rule.command == NO_COMMAND:
                    found.clear()
                if rule.command != NO_COMMAND:
                    found.append(rule)

    def format_ids(self, rule: Rule) -> list[str]:
        return list(dict.fromkeys(id for name in rule.formats for id in self.families.get(name, (name,))))

    def own_rules(self, purpose: str, format_id: str) -> list[Rule]:
        return self._rules.get((purpose, format_id or UNKNOWN), [])

    def default_rules(self, purpose: str) -> list[Rule]:
        return self.own_rules(purpose, DEFAULT)

    def rules_for(self, purpose: str, format_id: str) -> list[Rule]:
        found = self._rules.get((purpose, format_id or UNKNOWN))
        return self.default_rules(purpose) if found is None else found

    def state_of(self, rule: Rule) -> str:
        """Say whether a rule is in force.

        `on`, `off`, `overridden`, or `needs` and the program that this machine lacks.
        """
        if not rule.enabled:
            return "off"
        if rule.command == NO_COMMAND:
            return "on"
        if not any(rule in self.own_rules(rule.purpose, id) for id in self.format_ids(rule)):
            return "overridden"
        missing = self.commands[rule.command].missing_program
        return f"needs {missing}" if missing else "on"

    def formats_with_rules(self, purpose: str) -> list[str]:
        """Those that have a rule of their own."""
        found = (id for (own, id), rules in self._rules.items() if own == purpose and rules)
        return [id for id in found if id != DEFAULT]

    def formats_with_batch_command(self, purpose: str) -> list[str]:
        """Those whose own rule has a command that takes many files at once."""
        formats = self.formats_with_rules(purpose)
        return [id for id in formats if self.commands[self.own_rules(purpose, id)[0].command].batch]
