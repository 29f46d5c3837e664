"""From a folder of XML modules to a graph: for each module a chain, and one for its failure."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from amcp.archivematica.module_file import WATCHED, Command, Module, read_module
from amcp.archivematica.names import slug, unused
from amcp.errors import UsageError
from amcp.workflow.graph import Graph
from amcp.workflow.loader import TAKE_COPY, InvalidWorkflowError
from amcp.workflow.model import CONTINUE, END, Aliases, Chain, Kind, Link, Option, WatchedDirectory, Workflow

log = logging.getLogger("amcp.workflow")

_REJECT = "reject"
_MOVE = "moveTransfer_v0.0"
_REJECTION = {
    "description": "Reject",
    "outcome": "rejected",
    "links": [
        {
            "id": "move-to-rejected",
            "description": "Move to the rejected directory",
            "run": _MOVE,
            "arguments": "%rejectedDirectory%",
        }
    ],
}


def load_modules(path: Path) -> Graph:
    modules = _read_all(path)
    watched = {module.watched for module in modules}
    names: dict[str, Module] = {}
    for module in modules:
        names[unused(slug(module.path.stem), {*names, _REJECT, TAKE_COPY})] = module
    chains: dict[str, Chain] = {}
    origins = {"": str(path)}
    for name, module in names.items():
        steps = _Steps(name, module, watched, origins)
        chains |= {name: steps.main_chain(), steps.failure: steps.failure_chain()}
    approvals = [f"{name}.approve" for name, module in names.items() if module.question]
    if approvals:
        chains[_REJECT] = Chain.model_validate(_REJECTION)
    fed = {folder for module in modules for folder in (module.success, module.failure)}
    for module in modules:
        if module.watched not in fed and not module.watched.startswith(WATCHED):
            log.warning(
                "%s: put deposits in %s, because amcp watches only under %s.",
                *(module.origin, WATCHED + module.watched, WATCHED),
            )
    spellings = Aliases(ids=["approve_transfer", "approve"], options={"approve": ["yes"], "reject": ["no"]})
    workflow = Workflow(
        start=next((name for name, module in names.items() if module.watched not in fed), ""),
        watched_directories=[
            WatchedDirectory(path=module.watched.removeprefix(WATCHED), chain=name)
            for name, module in names.items()
        ],
        chains=chains,
        aliases=dict.fromkeys(approvals, spellings),
    )
    return Graph(workflow, origins)


def _read_all(path: Path) -> list[Module]:
    files = [path]
    if path.is_dir():
        visible = (each for each in sorted(path.iterdir()) if not each.name.startswith("."))
        files = [each for each in visible if each.suffix.lower() == ".xml" and not each.is_dir()]
    if not files:
        raise UsageError(f"The folder {path} holds no XML modules (files whose names end in .xml).")
    by_folder: dict[str, Module] = {}
    problems = []
    for file in files:
        try:
            module = read_module(file)
        except UsageError as error:
            problems.append(str(error))
            continue
        first = by_folder.setdefault(module.watched.removeprefix(WATCHED), module)
        if first is not module:
            problems.append(f"{module.origin}: {first.path.name} watches the same directory.")
    if problems:
        raise InvalidWorkflowError(problems)
    return list(by_folder.values())


class _Steps:
    """The links of one module. Their ids are `MODULE.STEP`."""

    def __init__(self, name: str, module: Module, watched: set[str], origins: dict[str, str]) -> None:
        self._name, self._module, self._watched, self._origins = name, module, watched, origins
        self.failure = f"{name}.failed"
        self._execute, self._verify = _active(module.execute), _active(module.verify)

    def main_chain(self) -> Chain:
        return Chain(description=self._module.path.stem, links=list(self._main_links()))

    def failure_chain(self) -> Chain:
        """If another module watches the failure directory, that one decides how the unit ends."""
        handed_on = self._module.failure in self._watched
        return Chain(
            description=f"{self._module.path.stem} failed",
            outcome=None if handed_on else "failed",
            links=list(self._failure_links()),
        )

    def _main_links(self) -> Iterator[Link]:
        module = self._module
        if module.question:
            options = {
                "approve": Option(label="Approve", chain=CONTINUE),
                "reject": Option(label="Reject", chain=_REJECT),
            }
            yield self._link("approve", question=module.question, choose_chain=options)
        yield from self._notice("notify-started", module.started_notice)
        yield self._move("processing", module.processing, on_failure=self._wind_up())
        if module.execute:
            yield self._command("execute", module.execute, on_failure=self.failure if self._execute else "")
        if module.verify:
            yield self._command("verify", module.verify, on_failure=self._after_failed_verification())
        onward = "notify-success" if module.success_notice else "move-to-success"
        yield from self._clean_up("clean-up", module.after_success, onward)
        yield from self._notice("notify-success", module.success_notice)
        yield self._move("success", module.success)

    def _failure_links(self) -> Iterator[Link]:
        module = self._module
        if self._execute:
            yield from self._notice("notify-execute-failed", self._execute.failure_notice)
            if self._verify:  # a module verifies whatever became of its command
                routes = {"next": self._wind_up(), "on_failure": self._after_failed_verification()}
                yield self._command("verify-after-failure", self._verify, **routes)
        if self._verify:
            yield from self._notice("notify-verify-failed", self._verify.failure_notice)
        onward = "notify-failure" if module.failure_notice else "move-to-failure"
        yield from self._clean_up("clean-up-after-failure", module.after_failure, onward)
        yield from self._notice("notify-failure", module.failure_notice)
        yield self._move("failure", module.failure, on_failure=END)

    def _wind_up(self) -> str:
        """The failure chain's first link after the two commands and their notices."""
        if self._module.after_failure:
            return self._id("clean-up-after-failure")
        return self._id("notify-failure" if self._module.failure_notice else "move-to-failure")

    def _after_failed_verification(self) -> str:
        notice = self._verify and self._verify.failure_notice
        return self._id("notify-verify-failed") if notice else self._wind_up()

    def _clean_up(self, step: str, command: Command | None, onward: str) -> Iterator[Link]:
        """Its failure is told, and does not change where the unit goes."""
        if command and command.failure_notice and not command.skip:
            notice = f"notify-{step}-failed"
            yield self._command(step, command, next=self._id(onward), on_failure=self._id(notice))
            yield from self._notice(notice, command.failure_notice)
        elif command:
            yield self._command(step, command, on_failure=CONTINUE)

    def _command(self, step: str, command: Command, **routes: str) -> Link:
        keys: dict[str, Any] = {Kind.RUN: command.script}
        if command.for_each_file:
            keys = {Kind.FOR_EACH_FILE: command.script, "filter": command.filter}
        link = self._link(
            step,
            description=command.description or f"Run {command.script}",
            arguments=command.arguments,
            stdout_file=command.stdout_file,
            stderr_file=command.stderr_file,
            skip=command.skip,
            **keys | routes,
        )
        self._origins[link.id] = command.origin
        return link

    def _notice(self, step: str, message: str) -> Iterator[Link]:
        if message:
            yield self._link(
                step, description="Notify", run="notify_v0.0", arguments=[message], on_failure=CONTINUE
            )

    def _move(self, which: str, folder: str, **routes: str) -> Link:
        if folder in self._watched:
            folder = WATCHED + folder.removeprefix(WATCHED)
        target = folder if folder.startswith("/") else f"%sharedPath%{folder}"
        description = f"Move to the {which} directory"
        return self._link(
            f"move-to-{which}", description=description, run=_MOVE, arguments=[f"{target}/"], **routes
        )

    def _link(self, step: str, **keys: Any) -> Link:
        self._origins[self._id(step)] = self._module.origin
        return Link(id=self._id(step), **keys)

    def _id(self, step: str) -> str:
        return f"{self._name}.{step}"


def _active(command: Command | None) -> Command | None:
    return command if command and not command.skip else None
