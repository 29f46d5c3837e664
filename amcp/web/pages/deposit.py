"""One deposit: its jobs, tasks, files, normalization, description and path; and steering it."""

import asyncio

from fastapi import APIRouter, Response
from pydantic import BaseModel
from starlette.responses import PlainTextResponse, StreamingResponse

from amcp.db import inspection, jobs, reports, warnings
from amcp.db.units import UnitRow
from amcp.db.users import Role
from amcp.errors import NotFoundError
from amcp.operations import describing, permission, steering
from amcp.script.text import printable
from amcp.unit import variables
from amcp.web import diagram, earlier_description, fields, thumbnails, views
from amcp.web.access import Visit
from amcp.web.calls import Call
from amcp.web.lookup import package_with, unit_with
from amcp.web.monitoring import unserved_scripts
from amcp.web.pages.responses import Pager, page, redirect
from amcp.workflow.presets import UUID

router = APIRouter(prefix="/deposits/{uuid}")

_PARAGRAPHS = ("description",)


class Steering(BaseModel):
    option: str = ""
    decision: str = ""
    next: str = ""


async def _tab(call: Call, unit: UnitRow, template: str, **context: object) -> Response:
    (deposit,) = await views.deposits_of(call.database, [unit])
    context |= {"deposit": deposit, "unit": unit, "unserved": unserved_scripts(call.instance)}
    return await page(call.request, template, status=200, **context)


@router.get("")
async def progress(call: Visit, uuid: str) -> Response:
    unit = await unit_with(call, uuid)
    return await _tab(
        call,
        unit,
        "deposit_progress.html",
        report=await reports.report(call.database, call.instance.home, unit),
        microservices=views.by_microservice(await jobs.of_unit(call.database, unit.id)),
    )


@router.get("/warnings")
async def every_warning(call: Visit, uuid: str) -> Response:
    pages = warnings.every(call.database, (await unit_with(call, uuid)).id)
    return StreamingResponse(("\n".join(each) + "\n" async for each in pages), media_type="text/plain")


@router.get("/jobs/{job_uuid}")
async def tasks(call: Visit, uuid: str, job_uuid: str) -> Response:
    unit = await unit_with(call, uuid)
    job = await inspection.job_with_uuid(call.database, job_uuid) if UUID.fullmatch(job_uuid) else None
    if job is None or job.unit_id != unit.id:
        raise NotFoundError("This deposit has no such job.")
    total, failed = await inspection.task_counts(call.database, job)
    pager = Pager(call.request, total)
    found = await inspection.tasks_failed_first(call.database, job, failed, pager.size, pager.offset)
    return await _tab(call, unit, "deposit_job.html", job=job, tasks=found, pager=pager)


@router.get("/tasks/{task_uuid}")
async def task_output(call: Visit, uuid: str, task_uuid: str) -> Response:
    unit = await unit_with(call, uuid)
    found = await inspection.task_with_uuid(call.database, task_uuid) if UUID.fullmatch(task_uuid) else None
    if found is None or found[0].unit_id != unit.id:
        raise NotFoundError("This deposit has no such task.")
    return PlainTextResponse(f"Output:\n{found[1].stdout}\nError output:\n{found[1].stderr}")


@router.get("/files")
async def files(call: Visit, uuid: str) -> Response:
    unit = await unit_with(call, uuid)
    uses = await inspection.uses(call.database, unit.id)
    use = next((each for each in (call.query.get("use"), "original", *uses) if each in uses), "")
    pager = Pager(call.request, uses.get(use, 0))
    return await _tab(
        call,
        unit,
        "deposit_files.html",
        uses=uses,
        use=use,
        pager=pager,
        files=await views.files_with_events(call.database, unit, use, pager.size, pager.offset),
        formats=await views.format_chart(call.database, unit),
    )


@router.get("/normalization")
async def normalization(call: Visit, uuid: str) -> Response:
    unit, only_failed = await unit_with(call, uuid), "failed" in call.query
    total, failed = await inspection.normalization_counts(call.database, unit.id)
    pager = Pager(call.request, failed if only_failed else total)
    sources = await inspection.normalization_page(
        call.database, unit.id, pager.size, pager.offset, only_failed=only_failed
    )
    rows = await views.with_outcomes(call.database, unit, sources)
    images = await asyncio.to_thread(thumbnails.read, call.instance.home, unit, rows)
    counts = {"total": total, "failed": failed, "only_failed": only_failed}
    return await _tab(
        call, unit, "deposit_normalization.html", rows=rows, thumbnails=images, pager=pager, **counts
    )


@router.get("/description")
async def description(call: Visit, uuid: str) -> Response:
    unit = await unit_with(call, uuid)
    obstacle = await asyncio.to_thread(describing.obstacle, call.instance, unit)
    obstacle = (
        obstacle if permission.has_role(Role.ARCHIVIST) else "Only an archivist can describe a deposit."
    )
    values = {} if obstacle else await asyncio.to_thread(describing.description_of, call.instance, unit)
    earlier: dict[str, list[str]] | None = {}
    if variables.REINGEST.of(unit.state) and values and not any(values.values()):
        earlier = await earlier_description.read(call.catalogue, await package_with(call, unit.sip_uuid))
        values = {name: (earlier or {}).get(name, []) for name in values}
    context = {"values": values, "paragraphs": _PARAGRAPHS, "earlier_is_unread": earlier is None}
    return await _tab(call, unit, "deposit_description.html", obstacle=obstacle, **context)


@router.post("/description")
async def describe(call: Visit, uuid: str) -> Response:
    unit, form = await unit_with(call, uuid), await fields.of_form(call.request)
    said = {}
    for name in describing.ELEMENTS:
        values = form.get(name, "").replace("\r\n", "\n").split("\n\n" if name in _PARAGRAPHS else "\n")
        said[name] = [value.strip() for value in values if value.strip()]
    await describing.describe(call.instance, unit, said)
    return redirect(call.request, f"/deposits/{unit.uuid}/description", "The description is saved.")


@router.get("/workflow")
async def path_taken(call: Visit, uuid: str) -> Response:
    unit = await unit_with(call, uuid)
    history = await jobs.of_unit(call.database, unit.id)
    drawn = await asyncio.to_thread(diagram.lay_out, await call.instance.graph_of(unit), history)
    return await _tab(call, unit, "deposit_workflow.html", diagram=drawn)


def _done(call: Call, unit: UnitRow, said: Steering, what: str) -> Response:
    return redirect(call.request, said.next or f"/deposits/{unit.uuid}", f"{printable(unit.name)}: {what}.")


@router.post("/decide")
async def decide(call: Visit, uuid: str) -> Response:
    unit, said = await unit_with(call, uuid), await call.read(Steering)
    offer = await steering.decide(call.instance, unit, said.option, call.user.name, said.decision)
    return _done(call, unit, said, f"you answered “{offer.label}”")


@router.post("/retry")
async def retry(call: Visit, uuid: str) -> Response:
    await steering.retry(call.instance, unit := await unit_with(call, uuid))
    return _done(call, unit, await call.read(Steering), "it is being tried again")


@router.post("/cancel")
async def cancel(call: Visit, uuid: str) -> Response:
    unit = await unit_with(call, uuid)
    await steering.cancel(call.instance, unit, f"The deposit was cancelled by {call.user.name}.")
    return _done(call, unit, await call.read(Steering), "it is cancelled, and its files are put aside")


@router.post("/dismiss")
async def dismiss(call: Visit, uuid: str) -> Response:
    await steering.dismiss(call.instance, unit := await unit_with(call, uuid))
    return _done(call, unit, await call.read(Steering), "it is off the list, and a search still finds it")
