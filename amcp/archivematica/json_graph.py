"""From workflow.json to a graph with the same links, chains and watched directories."""

import ast
from collections import Counter, deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from amcp.archivematica.json_decisions import name_decision
from amcp.archivematica.json_file import Config, JsonFile, JsonLink
from amcp.archivematica.names import slug, unused
from amcp.errors import UsageError
from amcp.userfiles import describe_invalid
from amcp.workflow.graph import Graph
from amcp.workflow.model import (
    CONTINUE,
    END,
    Aliases,
    Assignment,
    Chain,
    Filter,
    Kind,
    Link,
    Option,
    Outcome,
    Route,
    WatchedDirectory,
    Workflow,
)

_STANDARD_TRANSFERS = "activeTransfers/standardTransfer"
_SCRIPT_KINDS = {
    "linkTaskManagerDirectories": Kind.RUN,
    "linkTaskManagerFiles": Kind.FOR_EACH_FILE,
    "linkTaskManagerGetMicroserviceGeneratedListInStdOut": Kind.GENERATE_LIST,
}
_MOVERS = ("movetransfer_v0.0", "movesip_v0.0", "move_v0.0")
# Where the checks look for a key of ours in the file.
_KEYS: dict[str, tuple[str, ...]] = {
    **{kind.value: ("config", "execute") for kind in _SCRIPT_KINDS.values()},
    **{key: ("config", key) for key in ("arguments", "stdout_file", "stderr_file")},
    "choose_chain": ("config", "chain_choices"),
    "set_variable": ("config", "chain_id"),
    "next": ("exit_codes",),
    "exit_codes": ("exit_codes",),
    "on_failure": ("fallback_link_id",),
}


def load_workflow_json(path: Path) -> Graph:
    return _Translation(JsonFile(path)).graph()


class _Translation:
    def __init__(self, file: JsonFile) -> None:
        self._file, self._source = file, file.workflow
        self._links = links = file.workflow.links
        self._aliases: dict[str, Aliases] = {}
        self._chain_names = self._name_chains()
        self._outcomes = _outcomes(links)
        fallbacks = Counter(link.fallback_link_id for link in links.values())
        failures = (each for each, _ in fallbacks.most_common() if self._outcomes.get(each) == "failed")
        self._usual_failure = next(failures, "")
        self._redirected = {c.variable.lower() for c in (e.config for e in links.values()) if _subdir_in(c)}

    def graph(self) -> Graph:
        watched = list(self._watched_directories())
        standard_first = sorted(watched, key=lambda each: each.path != _STANDARD_TRANSFERS)
        chains = {
            self._chain_names[chain_id]: self._chain(chain_id, link_ids)
            for chain_id, link_ids in self._arrange().items()
        }
        start = standard_first[0].chain if watched else ""
        workflow = Workflow(start=start, watched_directories=watched, chains=chains, aliases=self._aliases)
        return Graph(workflow, dict(self._origins()))

    def _name_chains(self) -> dict[str, str]:
        """Many are just called Yes or No, and take the name of their first step."""
        labels = Counter(chain.description for chain in self._source.chains.values())
        names, taken = {}, set(self._links)
        for chain_id, chain in self._source.chains.items():
            first = self._links.get(chain.link_id)
            label = first.description if first and labels[chain.description] > 1 else chain.description
            names[chain_id] = unused(slug(label), taken)
            taken.add(names[chain_id])
        return names

    def _watched_directories(self) -> Iterator[WatchedDirectory]:
        for index, each in enumerate(self._source.watched_directories):
            chain = self._chain_names.get(each.chain_id, each.chain_id)
            try:
                yield WatchedDirectory(chain=chain, **each.model_dump(exclude={"chain_id"}))
            except ValidationError as invalid:
                cause = describe_invalid(invalid.errors()[0], "path", ())
                raise UsageError(f"{self._file.origin('watched_directories', index)}: {cause}.") from None

    def _arrange(self) -> dict[str, list[str]]:
        """The file's links are a heap. Give each to one chain, in the order in which they run."""
        chains = self._source.chains
        watched = sorted(self._source.watched_directories, key=lambda w: _STANDARD_TRANSFERS not in w.path)
        pending = deque([*(each.chain_id for each in watched), *chains])
        firsts = {chain.link_id for chain in chains.values()}
        unplaced = dict.fromkeys(self._links)
        arranged: dict[str, list[str]] = {}

        def extend(row: list[str], link_id: str) -> None:
            while link_id in unplaced and not (row and link_id in firsts):
                del unplaced[link_id]
                row.append(link_id)
                link_id = self._onward(self._links[link_id])

        while pending:
            chain_id = pending.popleft()
            if chain_id in chains and chain_id not in arranged:
                extend(row := arranged.setdefault(chain_id, []), chains[chain_id].link_id)
                if row:
                    pending.extendleft(reversed(self._links[row[-1]].config.chain_choices))
        for row in arranged.values():
            for link_id in row:  # the row grows meanwhile
                link = self._links[link_id]
                for branch in (*_exits(link), link.config.chain_id):
                    extend(row, branch)
        # Nothing leads to these. They stay, for the checks to name them.
        next(filter(None, reversed(arranged.values())), []).extend(unplaced)
        return arranged

    def _onward(self, link: JsonLink) -> str:
        """Where a link leads if all goes well."""
        if link.config.manager == "linkTaskManagerChoice":
            return ""
        if link.config.manager == "linkTaskManagerUnitVariableLinkPull":
            return link.config.chain_id or self._usual_failure  # with nowhere to go, it is an error
        return link.exit_for(0).link_id

    def _chain(self, chain_id: str, link_ids: list[str]) -> Chain:
        chain = self._source.chains[chain_id]
        links = [self._link(*pair) for pair in zip(link_ids, [*link_ids[1:], END], strict=False)]
        return Chain(description=chain.description, links=links, then=END if links else chain.link_id)

    def _link(self, link_id: str, following: str) -> Link:
        link = self._links[link_id]
        onward = self._onward(link) or END
        keys = self._script(link, onward) if link.config.manager in _SCRIPT_KINDS else self._other(link_id)
        if onward != following and Kind.CHOOSE_CHAIN not in keys:
            keys["next"] = onward
        outcome = self._outcomes.get(link_id)
        return Link(id=link_id, description=link.description, group=link.group, outcome=outcome, **keys)

    def _script(self, link: JsonLink, onward: str) -> dict[str, Any]:
        config = link.config
        kind = _SCRIPT_KINDS[config.manager]

        def target(link_id: str) -> str:
            return CONTINUE if link_id == onward else link_id or END

        exits = {0: link.exit_for(0)} | link.exit_codes
        keys: dict[str, Any] = {
            kind: config.execute,
            **config.model_dump(include={"arguments", "stdout_file", "stderr_file"}),
            "exit_codes": {
                code: Route(next=target(each.link_id), status=each.job_status)
                for code, each in exits.items()
                if code or each.job_status == "failed"
            },
            "on_failure": target(link.fallback_link_id),
            "failure_status": link.fallback_job_status,
        }
        if kind is Kind.FOR_EACH_FILE:
            script = config.execute.lower()
            keys["filter"] = Filter(
                subdir=config.filter_subdir,
                subdir_from=script if script in self._redirected else "",
                name_start=config.filter_file_start,
                name_end=config.filter_file_end,
            )
        if _copies_configuration(config):  # amcp keeps the answers itself; a built-in one is no file
            keys |= {"on_failure": CONTINUE, "failure_status": "completed"}
        return keys

    def _other(self, link_id: str) -> dict[str, Any]:
        config = self._links[link_id].config
        match config.manager:
            case "linkTaskManagerChoice":
                choices = [(each, self._chain_option(each)) for each in config.chain_choices]
                return {Kind.CHOOSE_CHAIN: self._decision(link_id, choices)}
            case "linkTaskManagerReplacementDicFromChoice" if config.replacements:
                choices = [(r.id, Option(label=r.description, set=r.items)) for r in config.replacements]
                return {Kind.CHOOSE_VARIABLES: self._decision(link_id, choices)}
            case "linkTaskManagerReplacementDicFromChoice":  # it read settings from the dashboard's database
                return {Kind.SET_VARIABLE: Assignment(name="dashboardSettings")}
            case "linkTaskManagerGetUserChoiceFromMicroserviceGeneratedList":
                self._decision(link_id, [])
                return {Kind.CHOOSE_FROM_LIST: config.execute.strip("%")}
            case "linkTaskManagerSetUnitVariable":
                subdir = _subdir_in(config)
                name = config.variable.lower() if subdir else config.variable
                value = subdir or config.variable_value
                return {Kind.SET_VARIABLE: Assignment(name=name, value=value, link=config.chain_id)}
        return {Kind.JUMP_BY_VARIABLE: config.variable}

    def _chain_option(self, chain_id: str) -> Option:
        chain = self._source.chains.get(chain_id)
        return Option(
            label=chain.description if chain else "", chain=self._chain_names.get(chain_id, chain_id)
        )

    def _decision(self, link_id: str, choices: list[tuple[str, Option]]) -> dict[str, Option]:
        question = self._links[link_id].description
        options, self._aliases[link_id] = name_decision(link_id, question, choices, self._links)
        return options

    def _origins(self) -> Iterator[tuple[str, str]]:
        origin = self._file.origin
        yield "", origin()
        for chain_id, name in self._chain_names.items():
            yield name, origin("chains", chain_id)
        for link_id in self._links:
            yield link_id, origin("links", link_id)
            yield from ((f"{link_id}:{key}", origin("links", link_id, *at)) for key, at in _KEYS.items())
        for index, each in enumerate(self._source.watched_directories):
            yield f"watched:{each.path.strip('/')}", origin("watched_directories", index)


def _exits(link: JsonLink) -> list[str]:
    return [*(each.link_id for each in link.exit_codes.values()), link.fallback_link_id]


def _outcomes(links: dict[str, JsonLink]) -> dict[str, Outcome]:
    """The file does not say how a unit ends, so tell by where it is moved to."""
    outcomes = {link_id: found for link_id, link in links.items() if (found := _destination(link.config))}
    # A failure starts at the first step from which every way leads to the failed directory.
    while doomed := [
        link_id
        for link_id, link in links.items()
        if link_id not in outcomes
        and link.config.manager in _SCRIPT_KINDS
        and link.exit_for(0).link_id
        and all(outcomes.get(target) == "failed" for target in _exits(link) if target)
    ]:
        outcomes.update(dict.fromkeys(doomed, "failed"))
    return outcomes


def _destination(config: Config) -> Outcome | None:
    script = config.execute.lower()
    if script.startswith("movetobacklog"):
        return "backlog"
    if script in _MOVERS and len(config.arguments) > 1:
        if config.arguments[1].startswith(("%rejectedDirectory%", "%sharedPath%rejected")):
            return "rejected"
        if config.arguments[1].startswith("%sharedPath%failed"):
            return "failed"
    return None


def _copies_configuration(config: Config) -> bool:
    source = config.arguments[0] if config.arguments else ""
    return config.execute.lower() == "copy_v0.0" and source.lower().endswith("processingmcp.xml")


def _subdir_in(config: Config) -> str:
    """A variable that is named like a script can give that script's links another folder to visit."""
    try:
        value = ast.literal_eval(config.variable_value or "None")
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return ""
    return str(value.get("filterSubDir", "")) if isinstance(value, dict) else ""
