"""The links that ask a question: answered by a person, by a preset, or not yet."""

import asyncio
import logging
import time
from datetime import UTC, datetime

from amcp.db import jobs, warnings
from amcp.db.jobs import JobRow, JobStatus
from amcp.db.units import Decision, Status
from amcp.engine.notifications import request_for
from amcp.engine.unit_run import Halt, JobResult, UnitRun
from amcp.errors import UsageError
from amcp.formats.processing_xml import read_xml
from amcp.script import Answer
from amcp.workflow.model import CONTINUE, Link
from amcp.workflow.offers import Offer, pick
from amcp.workflow.presets import (
    UUID,
    Found,
    Layer,
    Presets,
    archivematica_ids,
    find_preset,
    fixed_offers,
    unusable_presets,
)

log = logging.getLogger("amcp.engine")

_PERSON = "a person"


async def decide(run: UnitRun, link: Link, job: JobRow) -> JobResult | None:
    """Answer the link's question, or make the unit wait at it. Returns None if it now waits."""
    unit = run.unit
    offers = _offers(run, link)
    try:
        await _read_own_configuration(run)
    except UsageError as error:
        return _failure(run, link, str(error))
    if not offers:
        return _failure(run, link, f'There is nothing to choose from at "{link.title}".')
    answer = unit.answer or unit.state.early_answers.get(link.id)
    if answer and (offer := pick(offers, answer[0])):
        unit.state.early_answers.pop(link.id, None)
        return _apply(run, link, offer, _PERSON, answer[1])
    found = await _preset(run, link, offers, first_time=job.status is JobStatus.RUNNING)
    due = None
    if found:
        due = job.started_at + max(found.delay, run.settings.wait_on_auto_approve)
        if due <= max(time.time(), job.started_at):
            return _apply(run, link, found.offer, found.source, "")
    async with run.saving(durable=True) as transaction:
        unit.decision = Decision(link.id, link.question or link.title, list(offers))
        unit.status, unit.answer, unit.due_at = Status.WAITING, None, due
        if job.status is JobStatus.RUNNING and not due:
            unit.request = request_for(run.settings, Status.WAITING)
        job.status = JobStatus.WAITING
        await jobs.save(transaction, job)
    log.info('"%s" waits at: %s', unit.name, link.title, extra=run.log_ids | {"job": job.uuid})
    return None


def _failure(run: UnitRun, link: Link, sentence: str) -> JobResult:
    if run.graph.ignores_failure(link, 1):  # a step may be done without, but an answer cannot
        raise Halt(sentence)
    return JobResult(run.graph.failure_target(link), "failed", 1, sentence)


def _offers(run: UnitRun, link: Link) -> list[Offer]:
    if link.choose_from_list is None:
        return fixed_offers(run.graph, link)
    return [
        Offer(name, label, [value, value.rstrip("/"), *UUID.findall(value)])
        for name, label, value in run.unit.state.generated
    ]


def _presets(run: UnitRun) -> Presets:
    return Presets.from_json(run.unit.state.presets)


async def _read_own_configuration(run: UnitRun) -> None:
    """Looked for at each decision: it may come out of an archive, or be added while the unit waits."""
    name, saved = run.settings.processing_xml_file, run.unit.state.presets
    path = run.path / name
    if path.is_symlink() or not path.is_file():
        return
    status = path.stat()
    version = [status.st_size, status.st_mtime_ns]
    if saved.get("own_version") != version:
        own = Layer(name, await asyncio.to_thread(read_xml, path, run.settings.limits, name))
        async with run.saving() as transaction:
            saved |= {"own": own, "own_version": version}
            await warnings.add(
                transaction, run.unit.id, [(name, t) for t in unusable_presets(run.graph, own)]
            )


async def _preset(run: UnitRun, link: Link, offers: list[Offer], *, first_time: bool) -> Found | None:
    answers = run.unit.state.answers
    complaints: list[str] = []
    flags, *files = _presets(run).layers
    found = find_preset(run.graph, link, offers, [flags], complaints)
    if not found and not complaints:  # a mistyped --set must not be made good by a default
        found = find_preset(run.graph, link, offers, files, complaints)
    if complaints and first_time:
        async with run.saving() as transaction:
            await warnings.add(transaction, run.unit.id, [("configuration", text) for text in complaints])
    if found is None and (offer := pick(offers, link.default) if link.default else None):
        return Found(offer, "the workflow", 0)
    if found is None:
        earlier = next((answer for answer in reversed(answers) if answer.decision == link.same_as), None)
        offer = pick(offers, earlier.option) if earlier else None
        if offer:
            return Found(offer, f"the answer to {link.same_as}", 0)
        # A re-ingest can come in after the place where that decision is asked.
        other = run.graph.links.get(link.same_as)
        if other:
            found = find_preset(run.graph, other, _offers(run, other), _presets(run).layers, [])
        offer = pick(offers, found.offer.name) if found else None
        return found._replace(offer=offer) if found and offer else None
    option = link.options.get(found.offer.name)
    if option and option.once and any((a.decision, a.option) == (link.id, found.offer.name) for a in answers):
        return None
    return found


def _apply(run: UnitRun, link: Link, offer: Offer, source: str, user: str) -> JobResult:
    unit, state = run.unit, run.unit.state
    unit.decision = unit.answer = unit.due_at = None
    now = datetime.now(UTC).isoformat(timespec="microseconds")
    ids = archivematica_ids(run.graph, link, offer)
    state.answers.append(
        Answer(link.id, link.question or link.title, offer.name, offer.label, source, user, now, *ids)
    )
    state.variables[link.id] = offer.name
    note = f"{offer.label} (answered by {user or source})"
    if link.choose_from_list is not None:
        state.variables[link.choose_from_list.strip("%")] = offer.spellings[0]
        return JobResult(note=note)
    option = link.options[offer.name]
    state.variables.update((name.strip("%"), value) for name, value in option.set.items())
    return JobResult(option.chain or CONTINUE, note=note)
