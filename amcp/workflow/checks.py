"""What can be wrong with a workflow whose keys are all in order."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from typing import NamedTuple

from amcp.script.variables import FILE_VARIABLES, UNIT_VARIABLES, VARIABLE
from amcp.unit import variables
from amcp.userfiles import suggestion
from amcp.workflow.graph import Graph
from amcp.workflow.model import CONTINUE, END, Kind, Link

ENGINE_VARIABLES = tuple(
    variable.name
    for variable in (
        *(variables.TRANSFER_TYPE, variables.ACCESSION, variables.CHECKSUM_ALGORITHM, variables.SIP_TYPE),
        *(variables.OUTPUT_DIRECTORY, variables.DELIVERED_AS_FILE, variables.CONFIGURATION_NAME),
        *(variables.JOB_CREATED, variables.AIP_FILENAME),
    )
)


_WHAT_COUNTS = "A file in scripts/ is one if it is executable, or is Python that defines run."


class Problem(NamedTuple):
    text: str
    fatal: bool
    """The workflow cannot be run with it."""


def find_problems(graph: Graph, is_script: Callable[[str], bool]) -> list[Problem]:
    return [
        *(Problem(text, True) for text in (*_repeated_ids(graph), *_dangling(graph), *_endless_loops(graph))),
        *(Problem(text, True) for text in _unknown_scripts(graph, is_script)),
        *(
            Problem(text, False)
            for text in (*_unreachable(graph), *_unknown_variables(graph), *_slips(graph))
        ),
    ]


def _at(graph: Graph, name: str, key: str = "") -> str:
    origins = graph.origins
    return origins.get(f"{name}:{key}") or origins.get(name) or origins.get("", "the workflow")


def _repeated_ids(graph: Graph) -> Iterator[str]:
    chains = graph.workflow.chains
    for link_id, count in Counter(link.id for chain in chains.values() for link in chain.links).items():
        starts_its_chain = link_id in chains and [link.id for link in chains[link_id].links[:1]] == [link_id]
        if count > 1:
            yield f'{_at(graph, link_id)}: {count} links have the id "{link_id}".'
        elif link_id in (CONTINUE, END):
            yield f'{_at(graph, link_id)}: "{link_id}" is a reserved word and cannot be an id.'
        elif link_id in chains and not starts_its_chain:
            yield f'{_at(graph, link_id)}: "{link_id}" names both a link and a chain that starts elsewhere.'


def _targets(graph: Graph) -> Iterator[tuple[str, str]]:
    """Every target that is written anywhere, and where."""
    workflow = graph.workflow
    for key in ("start", "on_failure", "on_retry"):
        yield _at(graph, "workflow", key), getattr(workflow, key)
    for watched in workflow.watched_directories:
        yield _at(graph, f"watched:{watched.path}"), watched.chain
    for name, chain in workflow.chains.items():
        yield from ((_at(graph, name), target) for target in (chain.then, chain.on_failure))
    for link in graph.links.values():
        yield _at(graph, link.id, "next"), link.next
        yield _at(graph, link.id, "on_failure"), link.on_failure
        yield from ((_at(graph, link.id, "exit_codes"), route.next) for route in link.exit_codes.values())
        yield from ((_at(graph, link.id, link.kind), option.chain) for option in link.options.values())
        if link.assignment:
            yield _at(graph, link.id, link.kind), link.assignment.link


def _dangling(graph: Graph) -> Iterator[str]:
    names = [*graph.links, *graph.workflow.chains]
    for origin, target in _targets(graph):
        if target and not graph.knows(target):
            yield f'{origin}: there is no link or chain "{target}"{suggestion(target, names)}.'
    for link in graph.links.values():
        if link.default and link.default not in link.options:
            yield f'{_at(graph, link.id, "default")}: there is no option "{link.default}".'
        if link.same_as and link.same_as not in graph.links:
            yield f'{_at(graph, link.id, "same_as")}: there is no decision "{link.same_as}".'


def _unknown_scripts(graph: Graph, is_script: Callable[[str], bool]) -> Iterator[str]:
    for link in graph.links.values():
        if link.script and not link.skip and not is_script(link.script):
            yield f'{_at(graph, link.id, link.kind)}: there is no script "{link.script}". {_WHAT_COUNTS}'


def _reached(starts: Iterable[str], onward: dict[str, set[str]]) -> set[str]:
    reached = set(starts)
    pending = list(reached)
    while pending:
        found = onward.get(pending.pop(), set()) - reached
        reached |= found
        pending += found
    return reached


def _onward(graph: Graph, *, failures: bool) -> dict[str, set[str]]:
    """Where each link can lead; "" is the end."""
    return {
        link.id: {
            graph.resolve(edge.target, link)
            for edge in graph.edges(link)
            if failures or not edge.on_failure or link.on_failure
        }
        for link in graph.links.values()
    }


def _unreachable(graph: Graph) -> Iterator[str]:
    workflow = graph.workflow
    entrances = [graph.start, workflow.on_retry, workflow.on_failure]
    entrances += [watched.chain for watched in workflow.watched_directories]
    entrances += [name for name, chain in workflow.chains.items() if chain.entry]
    reached = _reached(map(graph.resolve, entrances), _onward(graph, failures=True))
    for link_id in graph.links:
        if link_id not in reached:
            yield f'{_at(graph, link_id)}: the link "{link_id}" is unreachable: nothing leads to it.'


def _endless_loops(graph: Graph) -> Iterator[str]:
    """Falling into the chain's general failure route does not count as a way out."""
    onward = _onward(graph, failures=False)
    backward: dict[str, set[str]] = {}
    for link_id, targets in onward.items():
        for target in targets:
            backward.setdefault(target, set()).add(link_id)
    accounted = _reached([""], backward)
    for link_id in graph.links:
        if link_id not in accounted and link_id in (loop := _reached(onward[link_id], onward)):
            accounted |= loop
            names = ", ".join(name for name in graph.links if name in loop)
            yield f"{_at(graph, link_id)}: the links {names} form a loop with no way out."


def _defined_variables(graph: Graph) -> set[str]:
    names = {*UNIT_VARIABLES, *ENGINE_VARIABLES, *graph.workflow.variables}
    names.update(name for watched in graph.workflow.watched_directories for name in watched.variables)
    for link in graph.links.values():
        names.update(name.strip("%") for option in link.options.values() for name in option.set)
        if link.is_decision:
            names.update((link.id, (link.choose_from_list or "").strip("%")))
        if link.assignment:
            names.add(link.assignment.name)
    return names


def _unknown_variables(graph: Graph) -> Iterator[str]:
    defined = _defined_variables(graph)
    for link in graph.links.values():
        known = defined | set(FILE_VARIABLES) if link.kind is Kind.FOR_EACH_FILE else defined
        for key, name in dict.fromkeys(_used_variables(link, known)):
            hint = (
                " here, only in a for_each_file link" if name in FILE_VARIABLES else suggestion(name, known)
            )
            yield f"{_at(graph, link.id, key)}: there is no variable %{name}%{hint}."


def _used_variables(link: Link, known: Container[str]) -> Iterator[tuple[str, str]]:
    texts = {
        "arguments": link.arguments,
        "stdout_file": [link.stdout_file],
        "stderr_file": [link.stderr_file],
        "filter": [link.filter.subdir, link.filter.formats or ""],
    }
    used = [(key, name) for key, words in texts.items() for word in words for name in VARIABLE.findall(word)]
    used += [("when", name) for name in link.when] + [("unless", name) for name in link.unless]
    return ((key, name) for key, name in used if name not in known)


def _slips(graph: Graph) -> Iterator[str]:
    """What would run without an error, and not as it was meant."""
    uses = Counter(use for link in graph.links.values() for use in link.filter.use or ())
    has_list = any(link.generate_list for link in graph.links.values())
    for link in graph.links.values():
        for use in link.filter.use or ():
            if uses[use] == 1 and (
                hint := suggestion(use, [other for other in uses if uses[other] > 1], 0.85)
            ):
                yield f'{_at(graph, link.id, "filter")}: no other link uses the file group "{use}"{hint}.'
        if link.choose_from_list and not has_list:
            yield f"{_at(graph, link.id, link.kind)}: no generate_list link makes a list to choose from."
    for path, count in Counter(watched.path for watched in graph.workflow.watched_directories).items():
        if count > 1:
            yield f'{_at(graph, f"watched:{path}")}: the watched directory "{path}" stands {count} times.'
