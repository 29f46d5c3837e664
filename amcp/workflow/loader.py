"""From a YAML file, with what it includes and extends, to a graph."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from amcp.errors import UsageError
from amcp.formats.yaml_files import Located, read_document
from amcp.resources import WORKFLOWS
from amcp.userfiles import describe_invalid, suggestion
from amcp.workflow import model
from amcp.workflow.graph import Graph
from amcp.workflow.model import Chain, Workflow

STOCK = WORKFLOWS / "stock.yaml"
TAKE_COPY = "take-copy"

_MERGED = ("chains", "variables", "aliases", "unsupported")
_EDITS = ("insert", "replace", "remove")
_TARGET_KEYS = ("start", "then", "next", "on_failure", "on_retry", "chain", "link", "set_magic_link")
_KEYS = [
    *("extends", "include", *_EDITS),
    *(key for node in model.Node.__subclasses__() for key in node.model_fields),
]


class InvalidWorkflowError(UsageError):
    def __init__(self, problems: Sequence[str]) -> None:
        more = f" `amcp workflow check` lists {len(problems) - 1} more." if len(problems) > 1 else ""
        super().__init__(problems[0] + more)
        self.problems = list(problems)


def load_yaml(path: Path) -> Graph:
    document = Located()
    _assemble(document, path, ())
    origins = dict(_origins(document))
    try:
        return Graph(Workflow.model_validate(document), origins)
    except ValidationError as invalid:
        problems = []
        for error in invalid.errors():
            name = next((part for part in reversed(error["loc"]) if isinstance(part, str)), "workflow")
            problems.append(f"{_locate(document, error['loc'])}: {describe_invalid(error, name, _KEYS)}.")
        raise InvalidWorkflowError(problems) from None


def with_take_copy(graph: Graph) -> Graph:
    """A workflow need not say how a source gets into the home: it is given the stock chain for that."""
    if TAKE_COPY in graph.workflow.chains:
        return graph
    document = read_document(WORKFLOWS / "take-copy.yaml")
    chain = Chain.model_validate(
        document["chains"][TAKE_COPY] | {"then": graph.start, "on_failure": model.END}
    )
    changes = {
        "start": TAKE_COPY,
        "chains": {TAKE_COPY: chain} | graph.workflow.chains,
        "variables": document.get("variables", {}) | graph.workflow.variables,
    }
    return Graph(graph.workflow.model_copy(update=changes), dict(_origins(document)) | graph.origins)


def _assemble(whole: Located, path: Path, parents: tuple[Path, ...]) -> None:
    """Add a file to `whole`, after what it extends and includes. Its edits apply to all of `whole`."""
    if path.resolve() in parents:
        raise UsageError(f"{path} includes or extends itself.")
    parents = (*parents, path.resolve())
    own = read_document(path)
    whole.origin = whole.origin or own.origin
    for key in ("extends", "include"):
        for name in _items(own, key, str):
            _assemble(whole, STOCK if name == "stock" else path.parent / name, parents)
    edits = {key: _items(own, key, str if key == "remove" else Located) for key in _EDITS}
    _merge(whole, own)
    for link in edits["replace"]:
        links, index = _find(whole, link.get("id"), link.origin)
        links[index] = link
    for insertion in edits["insert"]:
        _insert(whole, insertion)
    for link_id in edits["remove"]:
        links, index = _find(whole, link_id, own.origin_of("remove"))
        links[index]["skip"] = "true"  # it stays as a target for the links that name it


def _items(document: Located, key: str, kind: type) -> list[Any]:
    """Take out a key that holds one item or a list of them."""
    value = document.pop(key, [])
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, kind) for item in items):
        expected = "names" if kind is str else "entries with keys and values"
        raise UsageError(f'{document.origin_of(key)}: "{key}" must be a list of {expected}.')
    return items


def _merge(whole: Located, part: Located) -> None:
    for key, value in part.items():
        known = whole.get(key)
        if key in _MERGED and isinstance(known, Located) and isinstance(value, Located):
            known.update(value)
            known.origins.update(value.origins)
        elif key == "watched_directories" and isinstance(known, list) and isinstance(value, list):
            paths = [each.get("path") for each in value if isinstance(each, Located)]
            whole[key] = [
                e for e in known if not isinstance(e, Located) or e.get("path") not in paths
            ] + value
        else:
            whole[key] = value
        whole.origins[key] = part.origin_of(key)


def _insert(whole: Located, insertion: Located) -> None:
    if set(insertion) not in ({"after", "links"}, {"before", "links"}):
        raise UsageError(f'{insertion.origin}: an insertion needs "links", and either "after" or "before".')
    side = "after" if "after" in insertion else "before"
    links, index = _find(whole, insertion[side], insertion.origin_of(side))
    added = _items(insertion, "links", Located)
    if side == "after":
        if added and "next" in links[index]:
            added[-1].setdefault("next", links[index].pop("next"))
        index += 1
    elif added and "id" in added[0]:
        _redirect(whole, insertion[side], added[0]["id"])
    links[index:index] = added


def _redirect(node: object, old: str, new: str, *, in_routes: bool = False) -> None:
    """Make every route that names one link lead to another, but for its own routes back to itself."""
    if isinstance(node, list):
        for item in node:
            _redirect(item, old, new)
    elif isinstance(node, Located) and node.get("id") != old:
        for key, value in node.items():
            if value == old and (in_routes or key in _TARGET_KEYS):
                node[key] = new
            elif key not in ("set", "variables", "when", "unless"):
                _redirect(value, old, new, in_routes=key in ("exit_codes", "choose_chain"))


def _link_lists(document: Located) -> Iterator[list[Any]]:
    chains = document.get("chains")
    for chain in chains.values() if isinstance(chains, Located) else ():
        if isinstance(chain, Located) and isinstance(chain.get("links"), list):
            yield chain["links"]


def _find(document: Located, link_id: object, origin: str) -> tuple[list[Any], int]:
    known = []
    for links in _link_lists(document):
        for index, link in enumerate(links):
            if isinstance(link, Located):
                if link.get("id") == link_id:
                    return links, index
                known.append(str(link.get("id")))
    raise UsageError(f'{origin}: there is no link "{link_id}"{suggestion(str(link_id), known)}.')


def _origins(document: Located) -> Iterator[tuple[str, str]]:
    yield "", document.origin
    for key in ("start", "on_failure", "on_retry"):
        yield f"workflow:{key}", document.origin_of(key)
    if isinstance(chains := document.get("chains"), Located):
        yield from chains.origins.items()
    for links in _link_lists(document):
        for link in links:
            if isinstance(link, Located):
                yield str(link.get("id")), link.origin
                yield from ((f"{link.get('id')}:{key}", origin) for key, origin in link.origins.items())
    watched = document.get("watched_directories")
    for each in watched if isinstance(watched, list) else ():
        if isinstance(each, Located):
            yield f"watched:{str(each.get('path')).strip('/')}", each.origin


def _locate(document: Located, location: Sequence[str | int]) -> str:
    origin = document.origin
    node: Any = document
    for part in location:
        if isinstance(node, Located) and str(part) in node:
            origin, node = node.origin_of(str(part)), node[str(part)]
        elif isinstance(node, list) and isinstance(part, int) and part < len(node):
            node = node[part]
            origin = getattr(node, "origin", origin)
        else:
            break
    return origin
