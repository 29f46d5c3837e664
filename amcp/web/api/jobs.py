"""A unit's jobs and their tasks."""

import json
from collections.abc import AsyncIterator
from datetime import UTC, datetime

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field
from starlette.responses import StreamingResponse

from amcp.db import inspection, jobs
from amcp.db.connector import Reader
from amcp.db.jobs import JobRow, JobStatus, TaskRow
from amcp.errors import UsageError
from amcp.script.text import printable
from amcp.web.access import ApiCall
from amcp.web.api import parts
from amcp.web.fields import takes
from amcp.web.replies import Json
from amcp.workflow.graph import Graph
from amcp.workflow.presets import UUID

router = APIRouter(prefix="/api/v2beta", tags=["Status"])

_STATUSES = {
    JobStatus.RUNNING: "PROCESSING",
    JobStatus.WAITING: "USER_INPUT",
    JobStatus.COMPLETED: "COMPLETE",
}


class JobFilter(BaseModel):
    microservice: str = ""
    name: str = ""
    link_uuid: str = Field("", description="A link's id, or Archivematica's UUID for a decision.")
    detailed: str | None = Field(None, description="With any value: give each task's file and times too.")

    def allows(self, job: JobRow, graph: Graph) -> bool:
        return (
            self.microservice.removeprefix("Microservice:").strip() in ("", job.microservice)
            and self.name.removeprefix("Job:").strip() in ("", job.name)
            and self.link_uuid in ("", *_link_ids(graph, job))
        )


def _link_ids(graph: Graph, job: JobRow) -> list[str]:
    """Archivematica's first, where it has any."""
    aliases = graph.workflow.aliases.get(job.link_id)
    return [*filter(UUID.fullmatch, aliases.ids if aliases else ()), job.link_id]


@router.get("/jobs/{uuid}", openapi_extra=takes(JobFilter, "query"))
async def list_jobs(call: ApiCall, uuid: str) -> Response:
    """The jobs of a transfer or a SIP, oldest first, each with its tasks."""
    wanted, graph = await call.read(JobFilter), call.instance.graph
    transfer, sip = await parts.find(call, "Transfer", uuid), await parts.find(call, "SIP", uuid)
    unit = sip or transfer
    if unit is None:
        raise UsageError(f"No jobs found for unit: {printable(uuid)}")
    found = [
        job
        for job in await jobs.of_unit(call.database, unit.id)
        if (transfer if job.unit_type == "Transfer" else sip) and wanted.allows(job, graph)
    ]
    array = _as_array(call.database, graph, found, detailed=wanted.detailed is not None)
    return StreamingResponse(array, media_type="application/json")


async def _as_array(
    reader: Reader, graph: Graph, found: list[JobRow], *, detailed: bool
) -> AsyncIterator[str]:
    """In pieces, because a job may have a million tasks."""
    yield "["
    for number, job in enumerate(found):
        about = {
            "uuid": job.uuid,
            "name": job.name,
            "status": _STATUSES.get(job.status, "FAILED"),
            "microservice": job.microservice,
            "link_uuid": _link_ids(graph, job)[0],
        }
        yield f'{", " * bool(number)}{json.dumps(about)[:-1]}, "tasks": ['
        separator = ""
        async for tasks in inspection.every_task(reader, job):
            described = [
                _detailed(t) if detailed else {"uuid": t.uuid, "exit_code": t.exit_code} for t in tasks
            ]
            yield separator + json.dumps(described)[1:-1]
            separator = ", "
        yield "]}"
    yield "]"


@router.get("/task/{uuid}")
async def get_task(call: ApiCall, uuid: str) -> Response:
    """One task, with its exit code, file and times in UTC."""
    found = await inspection.task_with_uuid(call.database, uuid.lower()) if UUID.fullmatch(uuid) else None
    if found is None:
        raise UsageError(f"Task with UUID {printable(uuid)} does not exist")
    return Json(_detailed(found[1]))


def _detailed(task: TaskRow) -> dict[str, object]:
    started, ended = (
        datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%S")
        for time in (task.started_at, task.ended_at)
    )
    return {
        "uuid": task.uuid,
        "exit_code": task.exit_code,
        "file_uuid": task.file_uuid or None,
        "file_name": task.file_path.rpartition("/")[2],
        "time_created": started,
        "time_started": started,
        "time_ended": ended,
        "duration": int(task.ended_at - task.started_at) or "< 1",
    }
