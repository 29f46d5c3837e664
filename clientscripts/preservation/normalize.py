"""Make one derivative of a file. The argument is the purpose: preservation, access or thumbnail."""

import shutil
from pathlib import Path

from amcp.policy.model import Command, CommandError, Policy, Request, Rule, Verdict
from amcp.policy.reading import policy_of
from amcp.script import Failure, File, Task
from amcp.unit import variables
from amcp.unit.events import PROGRAM, EventType
from amcp.unit.facts import Outcome
from amcp.unit.folders import DIP_OBJECTS, THUMBNAILS
from clientscripts.preservation.derivatives import Place, Product, add_derivative, make
from clientscripts.preservation.rules import applicable, count, give_up, request_for, with_commands

DERIVATIVES = {"preservation": "preservation copy", "access": "access copy", "thumbnail": "thumbnail"}
NO_DEFAULT = "generate_non_default"
"""As a second argument: a file gets a derivative only by a rule for its own format."""

_PROOF_BY_FAMILY = {"images": "pixels", "audio": "samples"}


def run(task: Task) -> None:
    purpose = task.arguments[0] if task.arguments else ""
    if purpose not in DERIVATIVES:
        raise Failure(f"normalize_v1.0 needs one of {', '.join(DERIVATIVES)} as its first argument.")
    earlier = Outcome.among(task.facts, purpose)
    if earlier and earlier.outcome == "manual":
        return
    policy = policy_of(task)
    rules = applicable(task, policy, purpose)
    if purpose != "preservation" and policy.rules_for(purpose, task.file.format_id):
        defaults = with_commands(policy, policy.default_rules(purpose))
        rules = [pair for pair in rules if pair not in defaults]
        rules += [] if NO_DEFAULT in task.arguments else defaults
    problem = ""
    for rule, command in rules:
        try:
            outcome = _derive(task, policy, rule, command)
        except CommandError as error:
            count(task, rule, succeeded=False)
            problem = (
                problem or f"{task.file.path} got no {DERIVATIVES[purpose]} by {rule.name}, because {error}"
            )
            continue
        count(task, rule, succeeded=True)
        if problem:
            outcome = outcome._replace(message=f"{problem}; {rule.name} was used instead.")
            task.warn(outcome.message)
        outcome.record(task, task.file, purpose)
        return
    if problem:
        Outcome("failed", rules[0][0].name, message=f"{problem}.").record(task, task.file, purpose)
        give_up(task, f"{problem}.")


def copy(request: Request, target: Path) -> str:
    shutil.copyfile(request.path, target)
    return PROGRAM


def _derive(task: Task, policy: Policy, rule: Rule, command: Command) -> Outcome:
    file, purpose = task.file, rule.purpose
    original = file.source_uuid or file.uuid
    place = {
        "preservation": Place(file.path.rpartition("/")[0], postfix=f"-{task.uuid}"),
        "access": Place(DIP_OBJECTS, prefix=f"{original}-"),
        "thumbnail": Place(THUMBNAILS, postfix=original),
    }[purpose]
    product = make(task, policy, rule, place)
    try:
        proof = _check(task, policy, rule, command, product)
    except CommandError:
        product.discard()
        raise
    made: list[File] = []
    for temporary, path in product.files:
        event = ""
        if purpose == "preservation":
            event = task.event(
                file, EventType.NORMALIZATION, detail=f'{product.detail}; rule="{rule.name}"', note=path
            )
        uuid = "" if made else task.uuid
        made.append(add_derivative(task, policy, rule, temporary, path, uuid=uuid, use=purpose, event=event))
    first = made[0]
    if proof:
        task.event(first, EventType.VALIDATION, detail=proof.detail, outcome=proof.outcome, note=proof.note)
    if purpose == "access":
        variables.HAS_DIP.set(task, True)
    unchanged = purpose == "access" and first.checksum == file.checksum
    return Outcome("copied" if unchanged else "made", rule.name, first.uuid, "", first.path, first.format_id)


def _check(task: Task, policy: Policy, rule: Rule, command: Command, product: Product) -> Verdict | None:
    """Refuse a copy that must not be kept. Returns the proof of losslessness, where there is one."""
    temporary, path = product.files[0]
    if task.file.size and not any(file.stat().st_size for file, _ in product.files):
        raise CommandError(f"the command {command.name} made an empty file")
    if rule.purpose != "preservation":
        return None
    if (task.unit.path / path).exists():
        raise CommandError(f"the copy would replace {path}; put %postfix% in the command's output_location")
    families = (
        proof for name, proof in _PROOF_BY_FAMILY.items() if task.file.format_id in policy.families[name]
    )
    kind = command.proof or next(families, "none")
    if kind == "none":
        return None
    if kind == "pixels":
        from clientscripts.media.images import compare_pixels as compare
    else:
        from clientscripts.media.transcoding import compare_streams as compare
    try:
        verdict = compare(request_for(task, rule), temporary)
    except CommandError as error:
        raise CommandError(f"the copy could not be proved lossless: {error}") from error
    if verdict.outcome != "pass":
        raise CommandError(verdict.note)
    return verdict
