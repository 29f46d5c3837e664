"""The client scripts that this machine has: entry points, folders, a modules file and the settings."""

import configparser
import os
import re
import shlex
from collections.abc import Iterable, Iterator
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, TypeVar

from amcp.errors import UsageError
from amcp.pool.site_scripts import function_script, module_script
from amcp.script import Script
from amcp.settings import Settings
from amcp.userfiles import read_text

Item = TypeVar("Item")
_FUNCTION = re.compile(r"[\w.]+:\w+")


class Registry:
    """Names are compared in any letter case. A site's script replaces a built-in one of the same name."""

    def __init__(self, settings: Settings) -> None:
        folders = [settings.home.scripts, *map(settings.resolve, settings.script_folders)]
        scripts = [*_installed(), *(script for folder in folders for script in _in_folder(folder))]
        if settings.client_modules:
            scripts += _in_modules_file(settings.resolve(settings.client_modules), folders)
        for name, target in settings.scripts.items():
            if _FUNCTION.fullmatch(target):
                scripts.append(function_script(name, target, _folder_with(target.partition(":")[0], folders)))
            else:
                scripts.append(_command(name, target, folders[-1], f"The setting scripts.{name}"))
        self._scripts = {script.name.lower(): script for script in scripts}

    def __iter__(self) -> Iterator[Script]:
        return iter(self._scripts.values())

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._scripts

    def get(self, name: str) -> Script | None:
        return self._scripts.get(name.lower())


def plug_ins(group: str) -> Iterator[tuple[EntryPoint, Any]]:
    """Each entry point of a group with what it names, amcp's own first."""
    for point in sorted(
        entry_points(group=group), key=lambda point: not point.value.startswith("clientscripts.")
    ):
        try:
            loaded = point.load()
        except Exception as error:
            raise UsageError(f"The plug-in {point.value} cannot be loaded: {error}.") from None
        yield point, loaded


def _installed() -> Iterator[Script]:
    for point, loaded in plug_ins("amcp.scripts"):
        if callable(loaded):
            yield function_script(point.name, point.value)
        else:
            yield from listed_by(point, loaded, Script)


def listed_by(point: EntryPoint, loaded: object, *kinds: type[Item]) -> list[Item]:
    """What an entry point names, which is one thing of these kinds or several."""
    items = list(loaded) if isinstance(loaded, Iterable) and not isinstance(loaded, kinds) else [loaded]
    if len(right := [item for item in items if isinstance(item, kinds)]) != len(items):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise UsageError(f"The plug-in {point.value} must name a {wanted}, or a list of them.")
    return right


def _in_folder(folder: Path) -> Iterator[Script]:
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.is_file() and not path.name.startswith((".", "_")):
            if path.suffix == ".py" and (script := module_script(path.stem, path)):
                yield script
            elif os.access(path, os.X_OK):
                for name in {path.name, path.stem}:
                    yield Script(name, shlex.quote(str(path)), kind="command", folder=str(folder))


def _folder_with(module: str, folders: list[Path]) -> str:
    return next((str(folder) for folder in reversed(folders) if (folder / f"{module}.py").is_file()), "")


def _command(name: str, line: str, folder: Path, origin: str) -> Script:
    try:
        if shlex.split(line):
            return Script(name, line, kind="command", folder=str(folder))
    except ValueError:
        pass
    raise UsageError(f'{origin} is not a command line: "{line}".')


def _in_modules_file(path: Path, folders: list[Path]) -> Iterator[Script]:
    """Archivematica's archivematicaClientModules, in the form of any release."""
    parser = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        parser.read_string(read_text(path), str(path))
    except configparser.Error as error:
        raise UsageError(f"{path} is not a modules file: {' '.join(error.message.split())}.") from None
    beside = path.parent / "clientScripts"
    own_folder = folders[-1] if len(folders) > 1 else beside if beside.is_dir() else path.parent
    for section in ("supportedCommands", "supportedCommandsSpecial"):
        for name, line in parser.items(section) if parser.has_section(section) else ():
            yield _command(name, line, own_folder, f"{path}: {name}")
    for name, module in parser.items("supportedBatchCommands") if "supportedBatchCommands" in parser else ():
        folder = _folder_with(module, [*folders, path.parent, beside])
        script = module_script(name, Path(folder, f"{module}.py")) if folder else None
        yield script or Script(name, module, batch=True, parallel=False, kind="archivematica", folder=folder)
