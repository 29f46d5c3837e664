"""Make one derivative of a file. The argument is the purpose: preservation, access or thumbnail."""

import shutil
from pathlib import Path

from amcp.policy.model import Command, CommandError, Policy, Request, Rule
from amcp.policy.reading import policy_of
from amcp.script import Failure, File, Task
from amcp.unit import variables
from amcp.unit.events import PROGRAM, EventType
from amcp.unit.facts import Outcome
from amcp.unit.folders import DIP_OBJECTS, THUMBNAILS
from clientscripts.preservation.derivatives import Converted, Place, add_derivative, convert_together, make
from clientscripts.preservation.judging import judge
from clientscripts.preservation.rules import applicable, count, give_up, warn, with_commands

DERIVATIVES = {"preservation": "preservation copy", "access": "access copy", "thumbnail": "thumbnail"}
NO_DEFAULT = "generate_non_default"
"""As a second argument: a file gets a derivative only by a rule for its own format."""

_FROM_PICTURES = "clientscripts.media.access_pictures:"
_SLOW_TO_DECODE = ("tiff", "jpeg2000")


def run(task: Task) -> None:
    purpose, policy = _purpose(task), policy_of(task)
    if rules := _rules(task, policy, purpose):
        _normalize(task, policy, rules)


def run_together(tasks: list[Task]) -> None:
    """For the formats whose command takes many files to a call. `run` then passes over these files."""
    purpose, policy = _purpose(tasks[0]), policy_of(tasks[0])
    groups: dict[Rule, list[Task]] = {}
    for task in tasks:
        for rule, command in _rules(task, policy, purpose)[:1]:
            if command.builtin and command.batch and not command.missing_program:
                groups.setdefault(rule, []).append(task)
    for rule, group in groups.items():
        for task, converted in zip(group, convert_together(group, policy, rule), strict=True):
            _normalize(task, policy, _rules(task, policy, purpose), converted)


def _purpose(task: Task) -> str:
    purpose = task.arguments[0] if task.arguments else ""
    if purpose not in DERIVATIVES:
        raise Failure(f"normalize_v1.0 needs one of {', '.join(DERIVATIVES)} as its first argument.")
    return purpose


def _rules(task: Task, policy: Policy, purpose: str) -> list[tuple[Rule, Command]]:
    """Those to try, in order; none if the file has had its turn."""
    earlier = Outcome.among(task.facts, purpose)
    if earlier and earlier.outcome == "manual":
        return []
    rules = applicable(task, policy, purpose)
    if earlier and rules and rules[0][1].batch:
        return []
    if purpose != "preservation" and policy.rules_for(purpose, task.file.format_id):
        defaults = with_commands(policy, policy.default_rules(purpose))
        rules = [pair for pair in rules if pair not in defaults]
        rules += [] if NO_DEFAULT in task.arguments else defaults
    return rules


def _normalize(
    task: Task, policy: Policy, rules: list[tuple[Rule, Command]], ready: Converted | None = None
) -> None:
    """Apply the first rule that works. `ready` is the first one's output, if that is there already."""
    first, _ = rules[0]
    purpose, cause = first.purpose, None
    problem = f"{task.file.path} got no {DERIVATIVES[purpose]} by {first.name}, because"
    for rule, command in rules:
        try:
            outcome = _derive(task, policy, rule, command, ready if rule is first else None)
        except CommandError as error:
            count(task, rule, succeeded=False)
            cause = cause or error
            continue
        count(task, rule, succeeded=True)
        if cause:
            outcome = outcome._replace(message=f"{problem} {cause}; {rule.name} was used instead.")
            warn(task, outcome.message, cause)
        outcome.record(task, task.file, purpose)
        return
    Outcome("failed", first.name, message=f"{problem} {cause}.").record(task, task.file, purpose)
    give_up(task, f"{problem} {cause}.", cause)


def copy(request: Request, target: Path) -> str:
    shutil.copyfile(request.path, target)
    return PROGRAM


def _derive(task: Task, policy: Policy, rule: Rule, command: Command, ready: Converted | None) -> Outcome:
    file, purpose = task.file, rule.purpose
    original = file.source_uuid or file.uuid
    place = {
        "preservation": Place(file.path.rpartition("/")[0], postfix=f"-{task.uuid}"),
        "access": Place(DIP_OBJECTS, prefix=f"{original}-"),
        "thumbnail": Place(THUMBNAILS, postfix=original),
    }[purpose]
    product = make(task, policy, rule, place, _quicker_source(task, policy, rule, command), ready)
    try:
        judgement = judge(task, policy, rule, product)
    except CommandError:
        product.discard()
        raise
    made: list[File] = []
    for temporary, path in product.files:
        event = ""
        if purpose == "preservation":
            detail = judgement.record.added_to(f'{product.detail}; rule="{rule.name}"')
            event = task.event(file, EventType.NORMALIZATION, detail=detail, note=path)
        uuid = "" if made else task.uuid
        made.append(add_derivative(task, policy, rule, temporary, path, uuid=uuid, use=purpose, event=event))
    first = made[0]
    message = judgement.loss and f"{file.path} has an incomplete {DERIVATIVES[purpose]}: {judgement.loss}."
    if message:
        task.warn(message)
    if proof := judgement.verdict:
        task.event(first, EventType.VALIDATION, detail=proof.detail, outcome=proof.outcome, note=proof.note)
    if purpose == "access":
        variables.HAS_DIP.set(task, True)
    unchanged = purpose == "access" and first.checksum == file.checksum
    outcome = Outcome(
        "copied" if unchanged else "made", rule.name, first.uuid, message, first.path, first.format_id
    )
    return outcome._replace(omitted=", ".join(judgement.record.omitted), lossless=judgement.lossless)


def _quicker_source(task: Task, policy: Policy, rule: Rule, command: Command) -> str:
    """The path of a lossless, uncompressed copy that can be read in place of a scan; else empty."""
    if rule.purpose == "preservation" or not command.script.startswith(_FROM_PICTURES):
        return ""
    kept = Outcome.among(task.facts, "preservation")
    is_slow = any(task.file.format_id in policy.families[name] for name in _SLOW_TO_DECODE)
    is_usable = kept and kept.lossless and kept.format in policy.families["tiff"]
    return kept.path if kept and is_usable and is_slow and (task.unit.path / kept.path).is_file() else ""
