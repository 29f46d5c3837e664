"""Telling from its source what a site's Python file is and needs, because only a worker may import it."""

import ast
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import get_args

from amcp.script import Script, Stream

_STREAMS: tuple[Stream, ...] = get_args(Stream)
_EVERYTHING = frozenset((*_STREAMS, "facts"))


def module_script(name: str, path: Path) -> Script | None:
    """The script that a module defines; None for a program to be run, or for a mere helper."""
    module, folder = _parse(path), str(path.parent)
    executable = os.access(path, os.X_OK)
    if module is None:  # the worker that loads it names the mistake and its line
        return None if executable and _has_shebang(path) else Script(name, f"{path.stem}:run", folder=folder)
    defined = {each for statement in _top_level(module.body) for each in _names_bound_by(statement)}
    run, call = _function(module, "run"), _function(module, "call")
    takes_task = bool(run and _parameters(run)[:1] == ["task"])
    takes_jobs = bool(call and _parameters(call)[:1] == ["jobs"])
    is_program = executable and _has_shebang(path) and _does_something(module)
    if takes_jobs or ("call" in defined and "run" not in defined and not is_program):
        parallel = "concurrent_instances" in defined
        return Script(name, path.stem, batch=True, parallel=parallel, kind="archivematica", folder=folder)
    if takes_task or (not defined.isdisjoint(("run", "*")) and not is_program):
        return _script(name, f"{path.stem}:run", folder, _used_by(run))
    return None


def function_script(name: str, target: str, folder: str = "") -> Script:
    """A script that is given as `module:function`, with no word of what it reads."""
    module_name, _, function = target.partition(":")
    module = _parse(Path(folder, f"{module_name}.py")) if folder else None
    return _script(name, target, folder, _used_by(_function(module, function) if module else None))


def _script(name: str, target: str, folder: str, used: frozenset[str]) -> Script:
    reads = tuple(stream for stream in _STREAMS if stream in used)
    return Script(name, target, reads, facts="facts" in used, folder=folder)


def _used_by(function: ast.FunctionDef | None) -> frozenset[str]:
    """The attributes of its task that a function uses. If the task is handed on, that may be any of them."""
    if function is None or function.decorator_list or not _parameters(function):
        return _EVERYTHING
    task = _parameters(function)[0]

    def is_task(node: ast.AST) -> bool:
        return isinstance(node, ast.Name) and node.id == task

    nodes = list(ast.walk(function))
    attributes = [node.attr for node in nodes if isinstance(node, ast.Attribute) and is_task(node.value)]
    return frozenset(attributes) if len(attributes) == sum(map(is_task, nodes)) else _EVERYTHING


def _parse(path: Path) -> ast.Module | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError, RecursionError):
        return None


def _has_shebang(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"#!"


def _does_something(module: ast.Module) -> bool:
    """Whether running the file does more than define things."""
    return any(
        isinstance(statement, ast.For | ast.While | ast.With | ast.Raise)
        or (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Call))
        for statement in _top_level(module.body)
    )


def _top_level(nodes: Sequence[ast.AST]) -> Iterator[ast.AST]:
    """All that runs when a module is loaded, without the insides of its functions and classes."""
    for node in nodes:
        yield node
        if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef | ast.Lambda):
            yield from _top_level(list(ast.iter_child_nodes(node)))


def _names_bound_by(node: ast.AST) -> list[str]:
    match node:
        case ast.FunctionDef(name=name) | ast.AsyncFunctionDef(name=name) | ast.ClassDef(name=name):
            return [name]
        case ast.Name(id=name, ctx=ast.Store()):
            return [name]
        case ast.ImportFrom(module=module, names=aliases) if module != "subprocess":  # it has run and call
            return [alias.asname or alias.name for alias in aliases]
    return []


def _function(module: ast.Module, name: str) -> ast.FunctionDef | None:
    """Its definition, if nothing else at the top level binds the name."""
    found = [statement for statement in _top_level(module.body) if name in _names_bound_by(statement)]
    return found[0] if len(found) == 1 and isinstance(found[0], ast.FunctionDef) else None


def _parameters(function: ast.FunctionDef) -> list[str]:
    return [parameter.arg for parameter in (*function.args.posonlyargs, *function.args.args)]
