"""Whether this machine has a tool, and which version."""

import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from amcp.script.command import Completed, run_command
from amcp.script.settings import Site


class Tool(NamedTuple):
    name: str
    programs: tuple[str, ...]
    """The names that its executable goes by."""
    version_arguments: tuple[str, ...]
    without_it: str
    install: str
    describe: Callable[[Site], str] | None = None
    """For a tool that needs more than its executable: says what will be used, or raises UnusableError."""

    @property
    def path(self) -> str:
        import shutil  # every worker imports this module, and few need a tool

        return next(filter(None, map(shutil.which, self.programs)), "")

    @property
    def version(self) -> str:
        """Empty if the tool is missing or does not run."""
        return _version(path, self.version_arguments) if (path := self.path) else ""

    @property
    def detail(self) -> str:
        return event_detail(self.name, self.version)


def event_detail(program: str, version: str, **more: str) -> str:
    """The conventional form of a PREMIS eventDetail."""
    fields = {"program": program, "version": version, **more}
    return "; ".join(f'{name}="{value}"' for name, value in fields.items() if value)


def complaint(program: str, done: Completed) -> str:
    """A clause that says how a program failed, with its last words."""
    lines = [line.strip() for line in (done.stderr.strip() or done.stdout).splitlines() if line.strip()]
    last_words = f" ({lines[-1][:300].rstrip('.')})" if lines else ""
    return f"{program} ended with code {done.exit_code}{last_words}"


@cache
def _version(path: str, arguments: tuple[str, ...]) -> str:
    done = run_command([path, *arguments])
    found = re.search(r"\d+(?:\.\d+)+", done.stdout + done.stderr)
    return found.group() if found and done.exit_code < 126 else ""


class Library(NamedTuple):
    """A Python distribution that scripts use."""

    name: str
    module: str
    """Importing it proves that the library loads."""
    without_it: str
    describe: Callable[[], str] = str
    """Names the program that the library carries. It raises OSError if that does not work."""
    extra: str = ""
    """The extra of amcp that installs it, if it is optional."""


class UnusableError(Exception):
    """A tool cannot do its work. The message is a clause."""
