"""Normalizing a second time: after Redo, or on re-ingest."""

import re

from amcp.script import Task
from amcp.unit import variables
from amcp.unit.events import MANUAL_DETAIL, EventType
from amcp.unit.facts import MADE_BY, Outcome, outcome_fact
from amcp.unit.folders import DIP
from clientscripts.preservation.manual_access import withhold_earlier
from clientscripts.preservation.normalize import DERIVATIVES

_UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def discard(task: Task) -> None:
    """Remove what the rules made for this unit. Ready-made derivatives and an earlier ingest's stay."""
    made = {file.uuid: file.source_event for file, _, facts in task.history() if facts.get(MADE_BY)}
    made_by = set(made.values())
    has_dip = False
    for file, events, facts in task.history():
        if file.uuid in made:
            task.remove(file.path)
        elif file.use == "access":
            has_dip = True
        for event in events:
            if event.uuid in made_by:
                task.retract_event(file, event.uuid)
        for purpose in DERIVATIVES:
            if (outcome := Outcome.among(facts, purpose)) and outcome.outcome != "manual":
                task.fact(file, outcome_fact(purpose), "")
    for report in (task.unit.path / "logs").glob("*Checks/**/*.xml"):
        if not made.keys().isdisjoint(_UUID.findall(report.name)):
            task.remove(str(report.relative_to(task.unit.path)))
    if not has_dip:
        task.remove(DIP)
        variables.HAS_DIP.set(task, False)


def mark_manual(task: Task) -> None:
    """Someone chose these copies in an earlier ingest, so no rule replaces them."""
    for file, events, facts in task.history():
        manual = any(
            event.type == EventType.NORMALIZATION and event.detail == MANUAL_DETAIL for event in events
        )
        if manual and not Outcome.among(facts, "preservation"):
            Outcome("manual").record(task, file, "preservation")
    withhold_earlier(task)


def retire(task: Task) -> None:
    """Remove an earlier ingest's preservation copies of the originals that now have a new one."""
    renewed = {
        file.source_uuid
        for file, _, facts in task.history()
        if file.use == "preservation" and MADE_BY in facts
    }
    for file, _, facts in task.history() if renewed else ():
        if file.use == "preservation" and file.source_uuid in renewed and MADE_BY not in facts:
            task.event(file, EventType.DELETION, detail="replaced by a new preservation copy")
            task.remove(file.path)
