"""Runs a site's own command, in any of the four script types."""

import os
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from amcp.policy.model import Command, CommandError
from amcp.policy.shell import with_variables
from amcp.script import (
    FILE_VARIABLES,
    UNIT_VARIABLES,
    Completed,
    Task,
    complaint,
    event_detail,
    fill,
    run_command,
)

_SHELLS = ("sh", "bash", "dash", "ksh", "zsh")
_WORD_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def file_variables(task: Task) -> dict[str, str]:
    return {name: value(task) for name, value in (UNIT_VARIABLES | FILE_VARIABLES).items()}


def as_options(variables: Mapping[str, str]) -> list[str]:
    """`fileUUID` as `--file-uuid=...`, which is how a Python or as_is script gets its variables."""
    return [f"--{_WORD_BOUNDARY.sub('-', name).lower()}={value}" for name, value in variables.items()]


def declared_detail(command: Command) -> str:
    """The tool as the policy names it: amcp cannot tell what a site's command really runs."""
    return event_detail(command.tool or command.name, command.version)


def execute(
    command: Command, variables: Mapping[str, str], arguments: Sequence[str], scratch: Path | None = None
) -> Completed:
    """The two text types get the variables; scripts, bash ones too, get the arguments."""
    with TemporaryDirectory(dir=scratch) as folder:
        script = Path(folder, "script")
        environment: dict[str, str] = {}
        if command.type == "command":
            line = _command_line(command.script, variables, environment)
        else:
            text = command.script.replace("\r\n", "\n")
            if command.type == "bashScript":
                text, environment = with_variables(text, variables)
            script.write_text(text, encoding="utf-8")
            script.chmod(0o700)
            interpreter = {"bashScript": ["bash"], "pythonScript": [sys.executable]}.get(command.type, [])
            line = [*interpreter, str(script), *arguments]
        done = run_command(line, cwd=Path(folder), environment=environment)
    return done._replace(stderr=done.stderr.replace(str(script), command.name))


def run_for_task(
    task: Task,
    command: Command,
    variables: Mapping[str, str],
    arguments: Sequence[str],
    *,
    may_fail: bool = False,
) -> str:
    """Return what the command printed, which also goes to the task's output."""
    scratch = task.temporary_path()
    scratch.mkdir()
    done = execute(command, variables, arguments, scratch)
    task.write(done.stdout)
    task.write(done.stderr, error=True)
    if done.exit_code and not may_fail:
        raise CommandError(complaint(f"the command {command.name}", done))
    return done.stdout


def _command_line(script: str, variables: Mapping[str, str], environment: dict[str, str]) -> list[str]:
    line: list[str] = []
    for word in shlex.split(script):
        after_shell = any(os.path.basename(earlier) in _SHELLS for earlier in line)
        if after_shell and re.fullmatch(r"-[a-z]*c[a-z]*", line[-1]):
            text, needed = with_variables(word, variables)
            environment |= needed
            line.append(text)
        else:
            line.append(fill(word, variables.get))
    return line
