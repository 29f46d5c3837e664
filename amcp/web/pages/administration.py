"""Processing configurations, the workflow, the format policy and the workers."""

import asyncio
from typing import NamedTuple

from fastapi import APIRouter, Response
from pydantic import BaseModel

from amcp.db import rule_counts, units
from amcp.errors import AmcpError, ConflictError, NotFoundError, UsageError
from amcp.operations import activity, administering, configuring
from amcp.operations.instance import Instance
from amcp.policy.model import USAGE_BY_PURPOSE, PolicyError
from amcp.policy.reading import load_policy
from amcp.web import diagram, fields
from amcp.web.access import Visit
from amcp.web.calls import Call
from amcp.web.lookup import units_with
from amcp.web.monitoring import pool_status
from amcp.web.pages.responses import page, redirect
from amcp.web.replies import attachment
from amcp.workflow.configurations import BUILT_IN, configuration_names, is_built_in
from amcp.workflow.drawing import as_dot, as_mermaid

router = APIRouter()

_DRAWINGS = {"dot": as_dot, "mmd": as_mermaid}


class Configuration(NamedTuple):
    name: str
    as_shipped: bool
    answered: int
    problem: str


class Switch(BaseModel):
    rule: str
    on: bool


class Choices(NamedTuple):
    names: list[str]
    usual: str


async def configuration_choices(call: Call) -> Choices:
    names = await asyncio.to_thread(configuration_names, call.instance.home)
    return Choices(names, call.instance.settings.config or "default")


def _summaries(instance: Instance) -> list[Configuration]:
    found = []
    for name in configuration_names(instance.home):
        try:
            answered, problem = sum(bool(each.answer) for each in configuring.settings_of(instance, name)), ""
        except UsageError as error:
            answered, problem = 0, str(error)
        found.append(Configuration(name, is_built_in(instance.home, name), answered, problem))
    return found


@router.get("/configurations")
async def configurations(call: Visit) -> Response:
    found = await asyncio.to_thread(_summaries, call.instance)
    decisions = len(call.instance.graph.decisions)
    return await page(
        call.request, "configurations.html", found=found, decisions=decisions, built_in=BUILT_IN
    )


@router.get("/configurations/{name}")
async def configuration(call: Visit, name: str) -> Response:
    groups: dict[str, list[configuring.Setting]] = {}
    for setting in await asyncio.to_thread(configuring.settings_of, call.instance, name):
        groups.setdefault(call.instance.graph.group_of(setting.link), []).append(setting)
    return await page(
        call.request, "configuration.html", name=name, groups=groups, is_copy="copy" in call.query
    )


@router.post("/configurations/{name}")
async def save_configuration(call: Visit, name: str) -> Response:
    form = await fields.of_form(call.request)
    new_name = form.get("name", name).strip()
    if "name" in form and new_name in (await configuration_choices(call)).names:
        raise ConflictError(f'There is a configuration "{new_name}" already.')
    answers = {key.removeprefix("answer:"): value for key, value in form.items() if key.startswith("answer:")}
    await asyncio.to_thread(configuring.save, call.instance, new_name, name, answers)
    await activity.record(call.database, "saved the configuration", new_name)
    return redirect(call.request, "/configurations", f"“{new_name}” is saved, and counts for new deposits.")


@router.get("/configurations/{name}/download")
async def download_configuration(call: Visit, name: str) -> Response:
    xml = await asyncio.to_thread(configuring.xml_of, call.instance, name)
    return Response(
        xml, media_type="text/xml", headers=attachment(call.instance.settings.processing_xml_file)
    )


@router.post("/configurations/{name}/remove")
async def remove_configuration(call: Visit, name: str) -> Response:
    await asyncio.to_thread(configuring.remove, call.instance, name)
    await activity.record(call.database, "removed the configuration", name)
    what = "is as it was shipped" if name in BUILT_IN else "is removed"
    return redirect(call.request, "/configurations", f"“{name}” {what}.")


@router.get("/workflow")
async def workflow(call: Visit) -> Response:
    drawn = await asyncio.to_thread(diagram.lay_out, call.instance.graph)
    return await page(call.request, "workflow.html", diagram=drawn)


@router.get("/workflow.{ending}")
async def download_workflow(call: Visit, ending: str) -> Response:
    if ending not in _DRAWINGS:
        raise NotFoundError("There is nothing at this address.")
    text = await asyncio.to_thread(_DRAWINGS[ending], call.instance.graph)
    return Response(text, media_type="text/plain", headers=attachment(f"workflow.{ending}"))


@router.get("/policy")
async def format_policy(call: Visit) -> Response:
    try:
        policy = await asyncio.to_thread(load_policy, call.instance.home.path)
    except PolicyError as error:
        raise AmcpError(str(error)) from None
    rules = {
        purpose: [rule for rule in policy.rules if rule.purpose == purpose] for purpose in USAGE_BY_PURPOSE
    }
    counts = await rule_counts.by_rule(call.database)
    return await page(call.request, "policy.html", policy=policy, rules=rules, counts=counts)


@router.post("/policy")
async def switch_rule(call: Visit) -> Response:
    said = await call.read(Switch)
    await administering.switch_rule(call.instance, said.rule, on=said.on)
    notice = (
        f"The rule {said.rule} is {'on' if said.on else 'off'}, for the files that are processed from now on."
    )
    return redirect(call.request, "/policy", notice)


@router.get("/workers")
async def workers(call: Visit) -> Response:
    pool = pool_status(call.instance)
    uuids = {worker.unit for worker in pool.workers}
    names = {uuid: unit.name for uuid in uuids for unit in await units_with(call, uuid)}
    in_line = (await units.count_by_status(call.database)).get(units.Status.PROCESSING, 0)
    return await page(call.request, "workers.html", pool=pool, names=names, deposits=in_line)
