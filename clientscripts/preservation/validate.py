"""Validation and policy checks. A file that fails is kept, with its event and a warning."""

import ast
import json

from amcp.policy.model import Command, CommandError, Rule, Verdict
from amcp.policy.reading import POLICIES_FOLDER, policy_of
from amcp.policy.running import declared_detail, file_variables, run_for_task
from amcp.script import NAME_MAX, Task, shorten
from amcp.unit.events import EventType
from amcp.unit.made_files import place_file
from amcp.unit.names import safe_name
from clientscripts.preservation.rules import applicable, count, give_up, request_for, require_programs

OUTCOMES = ("pass", "partial pass", "fail")


def run(task: Task) -> None:
    for rule, command in applicable(task, policy_of(task), "validation"):
        if not (verdict := _judge(task, rule, command, "validated")):
            continue
        count(task, rule, succeeded=verdict.outcome != "fail")
        if verdict.report and task.file.use == "preservation":
            _keep_report(task, "logs/implementationChecks", verdict.report)
        if verdict.outcome == "fail":
            give_up(task, _sentence(task, "validation", rule, verdict))
            return


def check_policies(task: Task) -> None:
    for rule, command in applicable(task, policy_of(task), "policy_check"):
        if not (verdict := _judge(task, rule, command, "checked")):
            continue
        count(task, rule, succeeded=verdict.outcome == "pass")
        if verdict.policy_name:
            name = safe_name(verdict.policy_name)
            if verdict.report and task.file.use != "access":
                _keep_report(
                    task, f"logs/policyChecks/{name.rpartition('.')[0].strip('.') or name}", verdict.report
                )
            if verdict.policy_text:
                _keep_policy(task, name, verdict.policy_text)
        if verdict.outcome != "pass":
            give_up(task, _sentence(task, "the policy check", rule, verdict))


def _judge(task: Task, rule: Rule, command: Command, verb: str) -> Verdict | None:
    """Record the command's verdict as an event. A command that could give none leaves no event."""
    try:
        require_programs(command)
        if command.builtin:
            verdict: Verdict = command.function()(request_for(task, rule))
        else:
            folder = [str(task.site.home / POLICIES_FOLDER)] if rule.purpose == "policy_check" else []
            printed = run_for_task(task, command, file_variables(task), [str(task.path), *folder])
            verdict = _read_verdict(printed, command)
    except CommandError as error:
        count(task, rule, succeeded=False)
        give_up(task, f"{task.file.path} was not {verb} by {command.name}, because {error}.", error)
        return None
    task.event(
        task.file, EventType.VALIDATION, detail=verdict.detail, outcome=verdict.outcome, note=verdict.note
    )
    return verdict


def _read_verdict(printed: str, command: Command) -> Verdict:
    try:
        try:
            report = json.loads(printed)
        except ValueError:
            report = ast.literal_eval(printed.strip())  # Archivematica's validators may print Python
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        report = None
    if not isinstance(report, dict) or report.get("eventOutcomeInformation") not in OUTCOMES:
        raise CommandError("it printed no object whose eventOutcomeInformation is pass, partial pass or fail")
    texts = (
        str(report.get(key) or "") for key in ("eventOutcomeDetailNote", "stdout", "policyFileName", "policy")
    )
    return Verdict(report["eventOutcomeInformation"], declared_detail(command), *texts)


def _sentence(task: Task, check: str, rule: Rule, verdict: Verdict) -> str:
    cause = f": {verdict.note[:500].rstrip('.')}" if verdict.note else ""
    return f"{task.file.path} failed {check} ({rule.name}){cause}."


def _keep_report(task: Task, folder: str, report: str) -> None:
    file = task.file
    # Names repeat from folder to folder, except those that hold the file's UUID.
    name = file.name if file.uuid in file.name else f"{shorten(file.name, 200)}-{file.uuid}"
    temporary = task.temporary_path()
    temporary.write_bytes(report.encode(errors="replace"))
    place_file(task, temporary, f"{folder}/{shorten(name, NAME_MAX - 4)}.xml")


def _keep_policy(task: Task, name: str, text: str) -> None:
    """Keep a copy of a check's policy. It is registered later, as submission documentation."""
    path = (
        f"{'metadata' if task.unit.type == 'Transfer' else 'objects'}/submissionDocumentation/policies/{name}"
    )
    if not (task.unit.path / path).exists():
        temporary = task.temporary_path()
        temporary.write_bytes(text.encode(errors="surrogateescape"))
        task.place(temporary, path)
