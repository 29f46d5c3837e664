"""A workflow as the walker needs it: links by id, and where each leads."""

import hashlib
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from amcp.workflow.model import CONTINUE, END, Chain, JobOutcome, Link, Outcome, WatchedDirectory, Workflow


class Edge(NamedTuple):
    label: str
    """Empty for simply going on."""
    target: str
    """As written: a link id, a chain name, `continue` or `end`."""
    on_failure: bool = False


class Graph:
    def __init__(self, workflow: Workflow, origins: dict[str, str] | None = None) -> None:
        self.workflow = workflow
        self.origins = origins or {}
        """`file, line N` of each link, chain and watched directory."""
        self.links: dict[str, Link] = {}
        self.chain_names: dict[str, str] = {}
        self._following: dict[str, str] = {}
        for name, chain in workflow.chains.items():
            for link, after in zip(chain.links, [*chain.links[1:], None], strict=False):
                self.links[link.id] = link
                self.chain_names[link.id] = name
                self._following[link.id] = after.id if after else chain.then

    @cached_property
    def document(self) -> str:
        """What is saved with a unit, so that an edit or an upgrade does not strand it."""
        return self.workflow.model_dump_json(exclude_defaults=True)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.document.encode()).hexdigest()

    @property
    def start(self) -> str:
        return self.workflow.start or next(iter(self.workflow.chains))

    @property
    def decisions(self) -> list[Link]:
        return [link for link in self.links.values() if link.is_decision]

    def chain_of(self, link: Link) -> Chain:
        return self.workflow.chains[self.chain_names[link.id]]

    def group_of(self, link: Link) -> str:
        return link.group or self.chain_of(link).description or self.chain_names[link.id]

    def outcome_of(self, link: Link) -> Outcome | None:
        return link.outcome or self.chain_of(link).outcome

    def watched_at(self, path: str) -> WatchedDirectory | None:
        """The watched directory that has this path, relative to watchedDirectories."""
        return next((each for each in self.workflow.watched_directories if each.path == path), None)

    def following(self, link: Link) -> str:
        """The target that stands after a link in its chain, whatever the link's own `next`."""
        return self._following[link.id]

    def knows(self, target: str) -> bool:
        return target in (CONTINUE, END) or target in self.links or target in self.workflow.chains

    def resolve(self, target: str, link: Link | None = None) -> str:
        """The id of the link that a target means, seen from a link; empty at the end."""
        if target == CONTINUE and link:
            target = self._following[link.id] if link.next == CONTINUE else link.next
        for _ in self.workflow.chains:  # bounded, in case empty chains lead to each other
            if target in self.links or target not in self.workflow.chains:
                break
            chain = self.workflow.chains[target]
            target = chain.links[0].id if chain.links else chain.then
        return target if target in self.links else ""

    def failure_target(self, link: Link) -> str:
        if link.on_failure:
            return link.on_failure
        chain = self.chain_of(link)
        if self.outcome_of(link) == "failed":  # a failure chain that fails must not start itself again
            return chain.on_failure or CONTINUE
        return chain.on_failure or self.workflow.on_failure or END

    def route(self, link: Link, exit_code: int) -> tuple[str, JobOutcome]:
        """The target and the job's status for a script's exit code."""
        if route := link.exit_codes.get(exit_code):
            return route.next, route.status
        return (CONTINUE, "completed") if exit_code == 0 else (self.failure_target(link), link.failure_status)

    def is_fatal(self, link: Link, exit_code: int) -> bool:
        """Whether a job that ends with this code makes the unit a failed one."""
        target, status = self.route(link, exit_code)
        following = self.links.get(self.resolve(target, link))
        if following and self.outcome_of(following) == "failed":
            return True
        inherited = exit_code not in link.exit_codes and not link.on_failure
        return status == "failed" and target != CONTINUE and (inherited or target == END)

    def ignores_failure(self, link: Link, exit_code: int) -> bool:
        """Whether a task fails with this code while its unit goes on."""
        return self.route(link, exit_code)[1] == "failed" and not self.is_fatal(link, exit_code)

    def edges(self, link: Link) -> Iterator[Edge]:
        """Every way out of a link."""
        options = link.options
        if link.script:
            goes_on = 0 not in link.exit_codes
        else:
            goes_on = not options or not all(option.chain for option in options.values())
        if goes_on or link.skip:
            yield Edge("", CONTINUE)
        if link.when or link.unless:
            yield Edge("" if goes_on and link.next == CONTINUE else "otherwise", self.following(link))
        if link.skip:
            return
        for name, option in options.items():
            if option.chain:
                yield Edge(name, option.chain)
        for other in self.links.values() if link.jump_variable else ():
            if (saved := other.assignment) and saved.link and saved.name == link.jump_variable:
                yield Edge(saved.name, saved.link)
        if link.script:
            for code, route in link.exit_codes.items():
                yield Edge(f"exit {code}" if code else "", route.next)
            yield Edge("failure", self.failure_target(link), on_failure=True)
