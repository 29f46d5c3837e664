"""What every script that applies the policy's rules does alike."""

from amcp.policy.model import Command, CommandError, Policy, Request, Rule
from amcp.script import Task
from amcp.unit import facts


def applicable(task: Task, policy: Policy, purpose: str) -> list[tuple[Rule, Command]]:
    """The rules for the task's file, less those whose optional tool this machine lacks."""
    return with_commands(policy, policy.rules_for(purpose, task.file.format_id))


def with_commands(policy: Policy, rules: list[Rule]) -> list[tuple[Rule, Command]]:
    pairs = ((rule, policy.commands[rule.command]) for rule in rules)
    return [(rule, command) for rule, command in pairs if not (command.optional and command.missing_program)]


def require_programs(command: Command) -> None:
    if missing := command.missing_program:
        raise CommandError(f"{missing} is not installed (see amcp doctor)")


def request_for(task: Task, rule: Rule) -> Request:
    return Request(task.path, task.site, rule.argument)


def count(task: Task, rule: Rule, *, succeeded: bool) -> None:
    """Note whether a rule succeeded on the task's file, for `amcp policy` to add up."""
    task.fact(task.file, facts.RULE + rule.name, facts.RULE_SUCCEEDED if succeeded else facts.RULE_FAILED)


def give_up(task: Task, sentence: str) -> None:
    """The task has failed, and keeps its records. The unit goes on, so the user is warned."""
    task.warn(sentence)
    task.fail(sentence)
