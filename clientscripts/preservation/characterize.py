"""Describe files for premis:objectCharacteristicsExtension, by every rule for their format."""

from collections.abc import Iterator

from lxml import etree

from amcp.policy.model import Command, CommandError, Rule
from amcp.policy.reading import policy_of
from amcp.policy.running import as_options, file_variables, run_for_task
from amcp.script import Task, size_in_words
from amcp.unit.facts import CHARACTERIZATION
from amcp.unit.folders import without_transfer_mets
from clientscripts.preservation.rules import applicable, count, give_up, request_for, require_programs

XML = "fmt/101"

Description = str | CommandError


def run(tasks: list[Task]) -> None:
    policy = policy_of(tasks[0])
    work: dict[tuple[Rule, Command], list[Task]] = {}
    for task in without_transfer_mets(tasks):
        for pair in applicable(task, policy, "characterization"):
            work.setdefault(pair, []).append(task)
    for (rule, command), group in work.items():
        for task, description in zip(group, _describe(group, rule, command), strict=True):
            try:
                if isinstance(description, CommandError):
                    raise description
                if command.output_format in ("", XML):
                    task.fact(task.file, CHARACTERIZATION + command.name, _element(description, task))
                count(task, rule, succeeded=True)
            except CommandError as error:
                count(task, rule, succeeded=False)
                give_up(
                    task, f"{task.file.path} was not characterized by {command.name}, because {error}.", error
                )


def _describe(tasks: list[Task], rule: Rule, command: Command) -> Iterator[Description]:
    if command.builtin and command.batch and not command.missing_program:
        yield from command.function()([request_for(task, rule) for task in tasks])
        return
    for task in tasks:
        try:
            require_programs(command)
            if command.builtin:
                yield command.function()(request_for(task, rule))
            else:
                variables = file_variables(task)
                yield run_for_task(task, command, variables, as_options(variables))
        except CommandError as error:
            yield error


def _element(text: str, task: Task) -> str:
    """The document's root alone, fit to stand inside a METS."""
    if len(text) > (most := task.site.limits.task_output_bytes):
        raise CommandError(f"the description is longer than {size_in_words(most)} (limits.task_output_bytes)")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_blank_text=True)
    try:
        root = etree.fromstring(text.strip().encode(errors="surrogateescape"), parser)
    except etree.XMLSyntaxError as error:
        raise CommandError(f"what it printed is not well-formed XML ({error.msg})") from None
    etree.strip_elements(root, etree.Entity, with_tail=False)
    return etree.tostring(root, encoding="unicode")
