"""Each kind of client script as a function that takes a Task, or a list of them."""

import importlib
import os
import shlex
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from amcp.script import Failure, Script, Task, run_command
from amcp.script.variables import expand, fill

_loaded: dict[tuple[str, str, str], Callable[[Any], object]] = {}


def load_script(script: Script) -> Callable[[Any], object]:
    key = (script.kind, script.target, script.folder)
    if key not in _loaded:
        _loaded[key] = _command(script) if script.kind == "command" else _function(script)
    return _loaded[key]


def _function(script: Script) -> Callable[[Any], object]:
    if script.folder and script.folder not in sys.path:
        sys.path.insert(0, script.folder)
    module, _, name = script.target.partition(":")
    try:
        if script.kind == "archivematica":
            from amcp.pool.archivematica_jobs import adapt

            return adapt(script.name, module)
        function: Callable[[Any], object] = getattr(_module(module, script.folder), name)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise Failure(f"The script {script.name} cannot be loaded from {module}: {error}.") from None
    return function


def _module(name: str, folder: str) -> ModuleType:
    """A site's file may have the name of a module that is loaded already, such as json."""
    module, path = importlib.import_module(name), f"{folder}/{name}.py"
    if not folder or getattr(module, "__file__", "") == path or not os.path.isfile(path):
        return module
    from importlib.util import module_from_spec, spec_from_file_location

    spec = spec_from_file_location(f"site_script_{name}", path)
    assert spec and spec.loader
    sys.modules[spec.name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def command_words(script: Script) -> list[str]:
    folder = {"clientScriptsDirectory": f"{script.folder}/"} if script.folder else {}
    words = [fill(word, folder.get) for word in shlex.split(script.target)]
    if script.folder and not os.path.isabs(words[0]) and os.path.isfile(f"{script.folder}/{words[0]}"):
        words[0] = f"{script.folder}/{words[0]}"
    return words


def _command(script: Script) -> Callable[[Task], int]:
    words = command_words(script)

    def run(task: Task) -> int:
        done = run_command(
            [*(expand(word, task) for word in words), *task.arguments],
            cwd=task.unit.path if task.unit.path.is_dir() else task.site.home,
            output_limit=task.site.limits.task_output_bytes - 100,  # room for the line that marks a gap
        )
        for text, error in ((done.stdout, False), (done.stderr, True)):
            if text:
                task.write(text, error=error)
        task.output_was_cut = done.truncated
        return done.exit_code

    return run
