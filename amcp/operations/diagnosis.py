"""Finding out which libraries and tools work on this machine, and whether the format policy does."""

from collections.abc import Iterator
from importlib import import_module, metadata
from typing import NamedTuple

from amcp.db.users import Role
from amcp.operations import permission
from amcp.policy.model import PolicyError
from amcp.policy.reading import load_policy
from amcp.pool.registry import listed_by, plug_ins
from amcp.script import Library, Site, Tool, UnusableError


class Finding(NamedTuple):
    name: str
    kind: str
    """`library`, `extra` for an optional library, `tool`, or `policy` for the site's format policy."""
    usable: bool
    version: str
    note: str
    without_it: str
    install: str


def diagnose(site: Site) -> list[Finding]:
    """Try every library and tool, and read the format policy. This blocks."""
    permission.require(Role.ADMIN, "examine the tools")
    found = [_library(each) if isinstance(each, Library) else _tool(each, site) for each in _requirements()]
    return found + _policy(site)


def _requirements() -> Iterator[Library | Tool]:
    kinds: tuple[type[Tool | Library], ...] = (Tool, Library)
    for point, loaded in plug_ins("amcp.tools"):
        yield from listed_by(point, loaded, *kinds)


def _library(library: Library) -> Finding:
    name = library.name
    install = (
        f"pip install 'amcp[{library.extra}]'" if library.extra else f"pip install --force-reinstall {name}"
    )
    finding = Finding(
        name, "extra" if library.extra else "library", False, "", "", library.without_it, install
    )
    try:
        finding = finding._replace(version=metadata.version(name))
        import_module(library.module)
        return finding._replace(usable=True, note=library.describe())
    except metadata.PackageNotFoundError:
        return finding._replace(note="not installed")
    except (ImportError, OSError, RuntimeError) as error:
        return finding._replace(note=f"does not load ({error})")


def _tool(tool: Tool, site: Site) -> Finding:
    version = tool.version
    note = "" if version else f"{tool.path} does not run" if tool.path else "not installed"
    without_it = tool.without_it.rstrip(".") + "."
    finding = Finding(tool.name, "tool", bool(version), version, note, without_it, tool.install)
    try:
        return finding._replace(usable=True, note=tool.describe(site)) if tool.describe else finding
    except UnusableError as error:
        return finding._replace(usable=False, note=str(error))
    except Exception as error:  # a plug-in's own mistake
        return finding._replace(usable=False, note=f"could not be examined ({type(error).__name__}: {error})")


def _policy(site: Site) -> list[Finding]:
    """The site's policy, if it is broken; or else the programs that its own commands need."""
    try:
        policy = load_policy(site.home)
    except PolicyError as error:
        note = str(error).rstrip(".")
        return [Finding("format policy", "policy", False, "", note, "Every unit fails.", "correct that file")]
    lacking: dict[str, list[str]] = {}
    for rule in policy.rules:
        found = policy.commands.get(rule.command)
        if rule.enabled and found and not found.builtin and found.missing_program:
            lacking.setdefault(found.missing_program, []).append(rule.name)
    return [
        Finding(
            name,
            "tool",
            False,
            "",
            "not installed",
            f"These rules cannot run: {', '.join(rules)}.",
            "put it on PATH",
        )
        for name, rules in lacking.items()
    ]
