"""Files for a CI pipeline: the deposits' page as one HTML file, and a JUnit report."""

import asyncio
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from markupsafe import Markup

from amcp.db import inspection, jobs, reports
from amcp.db.jobs import JobRow, JobStatus, TaskRow
from amcp.db.units import Status, UnitRow
from amcp.errors import AmcpError
from amcp.operations.instance import Instance
from amcp.script.text import printable
from amcp.web import thumbnails, views
from amcp.web.rendering import STATIC, render

FILES_LISTED = 500
FAILED_TASKS_LISTED = 100
OTHER_TASKS_LISTED = 10


async def write_report(instance: Instance, units: Sequence[UnitRow], path: Path) -> None:
    deposits = [
        await _page_of(instance, deposit) for deposit in await views.deposits_of(instance.database, units)
    ]
    style = Markup("".join((STATIC / name).read_text("utf-8") for name in ("base.css", "deposits.css")))
    page = await asyncio.to_thread(render, "report.html", {"deposits": deposits, "style": style})
    await asyncio.to_thread(_write, path, page.encode(errors="backslashreplace"))


async def _page_of(instance: Instance, deposit: views.Deposit) -> dict[str, object]:
    database, unit = instance.database, deposit.unit
    history = await jobs.of_unit(database, unit.id)
    tasks = {}
    for job in history:
        limit = min(job.tasks_failed, FAILED_TASKS_LISTED) + OTHER_TASKS_LISTED
        tasks[job.id] = await inspection.tasks_failed_first(database, job, job.tasks_failed, limit)
    uses = await inspection.uses(database, unit.id)
    sources = await inspection.normalization_page(database, unit.id, FILES_LISTED, only_failed=True)
    sources += await inspection.normalization_page(database, unit.id, FILES_LISTED)
    normalized = await views.with_outcomes(database, unit, list(dict.fromkeys(sources))[:FILES_LISTED])
    return {
        "deposit": deposit,
        "report": await reports.report(database, instance.home, unit),
        "microservices": views.by_microservice(history),
        "tasks": tasks,
        "formats": await views.format_chart(database, unit),
        "uses": uses,
        "files": {use: await views.files_with_events(database, unit, use, FILES_LISTED, 0) for use in uses},
        "normalized": normalized,
        "sources": (await inspection.normalization_counts(database, unit.id))[0],
        "thumbnails": await asyncio.to_thread(thumbnails.read, instance.home, unit, normalized),
    }


async def write_junit(instance: Instance, units: Sequence[UnitRow], path: Path) -> None:
    """A suite for each deposit, with a case for each job and one for the outcome."""
    root = Element("testsuites", name="amcp")
    for unit in units:
        root.append(await _suite_of(instance, unit))
    _add_totals(root)
    indent(root)
    await asyncio.to_thread(_write, path, tostring(root, "utf-8", xml_declaration=True) + b"\n")


async def _suite_of(instance: Instance, unit: UnitRow) -> Element:
    report = await reports.report(instance.database, instance.home, unit)
    name = printable(unit.name)
    suite = Element("testsuite", name=name, timestamp=report["created"][:19])
    properties = SubElement(suite, "properties")
    for key, value in (("uuid", unit.uuid), ("status", report["status"]), ("aip", report["aip"])):
        SubElement(properties, "property", name=key, value=printable(value or ""))
    for job in await jobs.of_unit(instance.database, unit.id):
        case = SubElement(suite, "testcase", classname=f"{name}.{printable(job.microservice)}")
        case.attrib |= {"name": printable(job.name), "time": f"{views.seconds_of(job):.3f}"}
        failed = await jobs.tasks(instance.database, job, failed=True, limit=FAILED_TASKS_LISTED)
        _add_verdict(case, unit, job, "\n\n".join(map(_in_words, failed)))
    outcome = SubElement(suite, "testcase", classname=name, name="Outcome", time="0")
    if unit.status.ended_badly:
        SubElement(outcome, "failure", type=report["status"], message=printable(unit.error)).text = _text(
            unit.error
        )
    elif unit.status.active:
        SubElement(outcome, "skipped", message=f"The deposit is {unit.status}.")
    if report["warnings"]:
        SubElement(outcome, "system-out").text = _text("\n".join(report["warnings"]))
    _add_totals(suite)
    return suite


def _add_verdict(case: Element, unit: UnitRow, job: JobRow, failed_tasks: str) -> None:
    """A job that failed in a deposit that went on is a warning, as it is to the exit code."""
    failed_step = unit.state.failed_step
    if (
        job.status is JobStatus.FAILED
        and unit.status is Status.FAILED
        and failed_step
        and job.id in failed_step.jobs
    ):
        SubElement(case, "failure", message=printable(job.note)).text = _text(failed_tasks or job.note)
    elif job.status is JobStatus.FAILED:
        SubElement(case, "system-err").text = _text(f"{job.note}\n\n{failed_tasks}")
    elif job.status is not JobStatus.COMPLETED:
        SubElement(case, "skipped", message=f"The job is {job.status}.")


def _in_words(task: TaskRow) -> str:
    lines = (task.file_path, f"exit code {task.exit_code}", task.error, task.stdout, task.stderr)
    return "\n".join(
        dict.fromkeys(line.strip()[-inspection.OUTPUT_SHOWN :] for line in lines if line.strip())
    )


def _text(text: str) -> str:
    return "\n".join(map(printable, text.splitlines()))


def _add_totals(element: Element) -> None:
    for attribute, tag in (
        ("tests", "testcase"),
        ("failures", "failure"),
        ("errors", "error"),
        ("skipped",) * 2,
    ):
        element.set(attribute, str(len(element.findall(f".//{tag}"))))
    element.set("time", f"{sum(float(case.get('time', 0)) for case in element.iter('testcase')):.3f}")


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise AmcpError(f"The report {printable(str(path))} cannot be written: {error.strerror}.") from None
