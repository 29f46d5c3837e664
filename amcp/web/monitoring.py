"""/healthz and Prometheus's /metrics."""

import asyncio
import shutil
from collections.abc import Iterator, Mapping

from fastapi import APIRouter, Request, Response

from amcp import __version__
from amcp.db import inspection, packages, units
from amcp.db.connector import DatabaseUnavailableError
from amcp.db.packages import ON_DISK, PackageFilter
from amcp.db.units import Status
from amcp.operations.instance import Instance
from amcp.pool.interface import PoolStatus
from amcp.web.access import ApiCall
from amcp.web.calls import service_of
from amcp.web.replies import Json

router = APIRouter(tags=["Monitoring"])
open_router = APIRouter(tags=["Monitoring"])


def pool_status(instance: Instance) -> PoolStatus:
    return instance.orchestrator.services.pool.status() if instance.orchestrator else PoolStatus([], [])


def unserved_scripts(instance: Instance) -> list[str]:
    """Those for which tasks are queued, and that no connected worker can run."""
    return [queue.script for queue in pool_status(instance).queues if queue.waiting_for_worker]


@open_router.head("/healthz", include_in_schema=False)
@open_router.get("/healthz", openapi_extra={"security": []})
async def health(request: Request) -> Response:
    """200 while the database answers, otherwise 503. The only route that needs no key."""
    try:
        await units.last_id(service_of(request).instance.database)
    except DatabaseUnavailableError:
        return Json({"status": "unavailable"}, 503)
    return Json({"status": "ok"})


@router.get("/metrics")
async def metrics(call: ApiCall) -> Response:
    """Deposits, packages, tasks, workers and queues, in Prometheus's text format."""
    database, pool = call.database, pool_status(call.instance)
    counts = await units.count_by_status(database)
    deposits = {status.value: counts.get(status, 0) for status in Status}
    stored = {
        kind: await packages.count(database, PackageFilter([kind], ON_DISK))
        for kind in ("AIP", "DIP", "transfer")
    }
    done, failed = await inspection.task_totals(database)
    tasks = {"succeeded": done - failed, "failed": failed}
    busy = sum(bool(worker.script) for worker in pool.workers)
    workers = {"busy": busy, "idle": len(pool.workers) - busy}
    queued: dict[str, int] = {}
    for queue in pool.queues:
        queued[queue.script] = queued.get(queue.script, 0) + queue.tasks
    free = (await asyncio.to_thread(shutil.disk_usage, call.instance.home.path)).free
    responses = {str(code): count for code, count in sorted(call.service.responses.items())}
    site = call.catalogue.site
    troubles = await call.service.reachability.troubles(site)
    unreachable = {place.name: int(place.name in troubles) for place in site.locations}
    damaged = len(await packages.damaged(database))
    lines = [
        *_metric("build_info", "The version that runs.", "version", {__version__: 1}),
        *_metric("deposits", "Deposits by status.", "status", deposits),
        *_metric("packages", "Stored packages, without replicas.", "type", stored),
        *_metric("stored_bytes", "Bytes in each location.", "location", await packages.used_bytes(database)),
        *_metric("damaged_packages", "Packages with a copy that failed its last check.", "", {"": damaged}),
        *_metric("location_unreachable", "1 if a location cannot be reached.", "location", unreachable),
        *_metric("tasks_total", "Tasks that have run.", "outcome", tasks),
        *_metric("workers", "Connected workers.", "state", workers),
        *_metric("queued_tasks", "Tasks that wait for a worker.", "script", queued),
        *_metric("free_bytes", "Free space.", "place", {"home": free}),
        *_metric("http_responses_total", "Replies since the server started.", "code", responses),
    ]
    return Response("\n".join(lines) + "\n", media_type="text/plain; version=0.0.4")


def _metric(name: str, about: str, label: str, values: Mapping[str, int]) -> Iterator[str]:
    yield f"# HELP amcp_{name} {about}"
    yield f"# TYPE amcp_{name} {'counter' if name.endswith('_total') else 'gauge'}"
    for key, value in values.items():
        escaped = key.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
        yield f'amcp_{name}{{{label}="{escaped}"}} {value}' if label else f"amcp_{name} {value}"
