"""What every script that applies the policy's rules does alike."""

from amcp.policy.model import Command, NotInstalledError, Policy, Request, Rule
from amcp.script import Task
from amcp.unit import facts

# What a family says of a file whose first bytes do not tell; see clientscripts.media.kinds.
_KIND_BY_FAMILY = {
    "camera-raw": "raw",
    "pict": "pict",
    "svg": "svg",
    "tga": "picture",
    "office": "office",
    **dict.fromkeys(("audio", "video", "flash", "playable-video"), "recording"),
}


def applicable(task: Task, policy: Policy, purpose: str) -> list[tuple[Rule, Command]]:
    """The rules for the task's file, less those whose optional tool this machine lacks."""
    return with_commands(policy, policy.rules_for(purpose, task.file.format_id))


def with_commands(policy: Policy, rules: list[Rule]) -> list[tuple[Rule, Command]]:
    pairs = ((rule, policy.commands[rule.command]) for rule in rules)
    return [(rule, command) for rule, command in pairs if not (command.optional and command.missing_program)]


def require_programs(command: Command) -> None:
    if missing := command.missing_program:
        raise NotInstalledError(missing)


def request_for(task: Task, rule: Rule) -> Request:
    return Request(task.path, task.site, rule.argument)


def with_kind(request: Request, task: Task, policy: Policy) -> Request:
    kinds = (kind for name, kind in _KIND_BY_FAMILY.items() if task.file.format_id in policy.families[name])
    return request._replace(kind=next(kinds, ""))


def count(task: Task, rule: Rule, *, succeeded: bool) -> None:
    """Note whether a rule succeeded on the task's file, for `amcp policy` to add up."""
    task.fact(task.file, facts.RULE + rule.name, facts.RULE_SUCCEEDED if succeeded else facts.RULE_FAILED)


def give_up(task: Task, sentence: str, error: Exception | None = None) -> None:
    """The task has failed, and keeps its records. The unit goes on, so the user is warned."""
    warn(task, sentence, error)
    task.fail(sentence)


def warn(task: Task, sentence: str, error: Exception | None = None) -> None:
    """A tool or library that is not installed gives one warning for a format, and not one for each file."""
    if isinstance(error, NotInstalledError):
        file = task.file
        format = f"{file.format_name} ({file.format_id})" if file.format_name else file.format_id or "unknown"
        task.warn(
            f"A rule for files of the format {format} was not applied, because {error}.",
            group="missing tools",
        )
    else:
        task.warn(sentence)
