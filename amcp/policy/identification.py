"""The cascade: each identification command sees only the files that those before it did not know."""

import os
from collections.abc import Sequence
from typing import NamedTuple

from amcp import __version__
from amcp.policy.model import Command, CommandError, Match, Policy
from amcp.policy.reading import FORMAT_ID
from amcp.policy.running import declared_detail, execute
from amcp.script import Format, complaint, event_detail


class Identification(NamedTuple):
    format: Format
    detail: str
    """Of the command that knew the format, or else of the first that looked; empty if none could."""
    problems: tuple[str, ...] = ()
    """Clauses about the commands that could not look at the file."""


_NOT_LOOKED_AT = Identification(Format(), "")
_BY_EXTENSION = event_detail("amcp", __version__, basis="extension only")


def identify(
    policy: Policy, paths: Sequence[str], sizes: Sequence[int], cascade: Sequence[str] = ()
) -> list[Identification]:
    results = [_NOT_LOOKED_AT] * len(paths)
    pending = list(range(len(paths)))
    names = cascade or policy.cascade
    for command in (policy.commands[name] for name in names):
        if not pending:
            break
        if command.missing_program and command.optional and len(names) > 1:
            continue
        matches = _ask(command, [paths[i] for i in pending], [sizes[i] for i in pending])
        for i, match in zip(pending, matches, strict=True):
            _, detail, problems = results[i]
            if match.error:
                results[i] = Identification(Format(), detail, (*problems, match.error))
            else:
                format = _format(policy, command, match)
                results[i] = Identification(
                    format, match.detail if format.id or not detail else detail, problems
                )
        pending = [i for i in pending if not results[i].format.id]
    return results


def by_extension(paths: Sequence[str], sizes: Sequence[int]) -> list[Match]:
    return [Match(_BY_EXTENSION, os.path.splitext(path)[1].lower()) for path in paths]


def _ask(command: Command, paths: list[str], sizes: list[int]) -> list[Match]:
    if missing := command.missing_program:
        return [Match("", error=f"{missing} is not installed")] * len(paths)
    if command.builtin:
        matches: list[Match] = command.function()(paths, sizes)
        return matches
    return [_ask_site_command(command, path) for path in paths]


def _ask_site_command(command: Command, path: str) -> Match:
    variables = dict.fromkeys(("inputFile", "fileFullName", "relativeLocation", "currentLocation"), path)
    try:
        done = execute(command, variables, [path])
    except CommandError as error:
        return Match("", error=str(error))
    if done.exit_code:
        return Match("", error=complaint(f"the command {command.name}", done))
    return Match(declared_detail(command), done.stdout.strip())


def _format(policy: Policy, command: Command, match: Match) -> Format:
    if match.name:
        return Format(match.output, match.name, match.version)
    table = policy.identification_rules.get(command.name)
    format_id = match.output if table is None else table.get(match.output, "")
    if not FORMAT_ID.fullmatch(format_id):
        return Format()
    return policy.formats.get(format_id) or Format(format_id, format_id)
