"""Deciding whether a derivative is kept, and what may be claimed of it."""

import filecmp
from pathlib import Path
from typing import NamedTuple

from amcp.policy.model import Command, CommandError, Policy, Request, Rule, Verdict
from amcp.script import Task
from amcp.unit.copy_record import CopyRecord
from amcp.unit.events import PROGRAM
from clientscripts.media.copy_checks import Comparison, compare, compare_thumbnail
from clientscripts.media.inventory import Weight
from clientscripts.media.kinds import Kind, kind_of
from clientscripts.preservation.derivatives import Product
from clientscripts.preservation.rules import request_for, with_kind

_PROOF_BY_FAMILY = {"images": "pixels", "audio": "samples"}
_OWN_COMMANDS = "clientscripts."
_NOTHING_TO_CHECK = (":copy", ":to_icon")


class Judgement(NamedTuple):
    record: CopyRecord = CopyRecord()
    verdict: Verdict | None = None
    """For the copy's `validation` event."""
    lossless: bool = False
    loss: str = ""
    """A clause about lost content, for a warning."""


def judge(task: Task, policy: Policy, rule: Rule, product: Product) -> Judgement:
    """Raises CommandError for a copy that must not be kept."""
    command, files = policy.commands[rule.command], [file for file, _ in product.files]
    if task.file.size and not any(file.stat().st_size for file in files):
        raise CommandError(f"the command {command.name} made an empty file")
    is_own = command.builtin and command.script.startswith(_OWN_COMMANDS)
    is_preservation = rule.purpose == "preservation"
    if is_preservation and (task.unit.path / (path := product.files[0][1])).exists():
        raise CommandError(f"the copy would replace {path}; put %postfix% in the command's output_location")
    if not is_preservation and is_own and command.script.endswith(_NOTHING_TO_CHECK):
        return Judgement()
    request = with_kind(request_for(task, rule), task, policy)
    kind = kind_of(request.path, Kind(request.kind or Kind.OTHER))
    if rule.purpose == "thumbnail":  # a site's own may be cropped or framed on purpose
        if is_own and (faults := compare_thumbnail(request, files[0], product.detail).faults):
            raise CommandError(faults[0])
        return Judgement()
    if not is_preservation and len(files) == 1 and filecmp.cmp(request.path, files[0], shallow=False):
        return Judgement()
    proof = (
        _prove(task, policy, command, request, files[0]) if is_preservation and kind is not Kind.RAW else None
    )
    comparison = compare(request, files, product.detail, same_samples=bool(proof))
    # Readers of PDF differ in fonts and colours, and a site may alter its copies on purpose.
    if is_own and comparison.faults and kind not in (Kind.PDF, Kind.OFFICE, Kind.POSTSCRIPT):
        raise CommandError(comparison.faults[0])
    if kind is Kind.RAW and is_preservation and "size in pixels" in comparison.lost(Weight.FORM):
        raise CommandError("the copy is smaller than the photograph, and may be its preview")
    return _judgement(comparison, proof, CopyRecord.from_detail(product.detail))


def _prove(task: Task, policy: Policy, command: Command, request: Request, copy: Path) -> Verdict | None:
    """Compare the samples, if the command or the original's family asks for that."""
    families = (
        proof for name, proof in _PROOF_BY_FAMILY.items() if task.file.format_id in policy.families[name]
    )
    kind = command.proof or next(families, "none")
    if kind == "none":
        return None
    if kind == "pixels":
        from clientscripts.media.images import compare_pixels as compare_samples
    else:
        from clientscripts.media.transcoding import compare_streams as compare_samples
    try:
        verdict = compare_samples(request, copy)
    except CommandError as error:
        raise CommandError(f"the copy could not be proved lossless: {error}") from error
    if verdict.outcome != "pass":
        raise CommandError(verdict.note)
    return verdict


def _judgement(comparison: Comparison, proof: Verdict | None, declared: CopyRecord) -> Judgement:
    omitted = tuple(dict.fromkeys([*comparison.lost(Weight.DESCRIPTION), *declared.omitted]))
    checked = (*comparison.checked, *(["samples"] if proof else []))
    record = CopyRecord(checked, omitted, tuple(comparison.unexamined))
    content = comparison.lost(Weight.CONTENT)
    loss = "; ".join(
        [f"it leaves out the original's {', '.join(content)}"] * bool(content) + comparison.faults
    )
    if not checked:
        return Judgement(record, loss=loss)
    lossless = bool(proof) and "inventory" in checked and not comparison.lost(Weight.FORM) and not loss
    detail = proof.detail.rpartition("; check=")[0] if proof else PROGRAM
    notes = [
        proof.note if proof else "",
        f"The copy leaves out: {', '.join(omitted)}." if omitted else "Nothing was found to be left out.",
        *(f"{fault[0].upper()}{fault[1:]}." for fault in comparison.faults),
        "It is not shown to be lossless." if proof and not lossless else "",
    ]
    detail = record.added_to(f'{detail}; check="{"losslessness" if lossless else "comparison"}"')
    verdict = Verdict("partial pass" if loss else "pass", detail, " ".join(filter(None, notes)))
    return Judgement(record, verdict, lossless, loss)
