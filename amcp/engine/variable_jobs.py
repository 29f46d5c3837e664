"""The links that store a value or a link on the unit, and those that jump to a stored link."""

from amcp.db.jobs import JobRow
from amcp.engine.unit_run import JobResult, UnitRun
from amcp.script.variables import fill
from amcp.workflow.model import CONTINUE, Link


async def set_variable(run: UnitRun, link: Link, job: JobRow) -> JobResult:
    assignment, state = link.assignment, run.unit.state
    assert assignment
    if assignment.value is not None:
        state.variables[assignment.name] = fill(assignment.value, state.variables.get)
    if assignment.link:
        state.jumps[assignment.name] = assignment.link
    return JobResult()


async def jump(run: UnitRun, link: Link, job: JobRow) -> JobResult:
    return JobResult(run.unit.state.jumps.get(link.jump_variable, CONTINUE))
