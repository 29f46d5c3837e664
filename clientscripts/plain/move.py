"""move: `mv`. A move of the unit or within it is planned, so records follow and it can be replayed."""

import os
from pathlib import Path

from amcp.script import Task, run_command


def run(task: Task) -> int:
    unit = task.unit.path
    if len(task.arguments) == 2 and not task.arguments[0].startswith("-"):
        source, target = (Path(os.path.normpath(unit / word)) for word in task.arguments)
        if target.is_dir():
            target /= source.name
        if os.path.lexists(source) and not os.path.lexists(target) and not target.is_relative_to(source):
            if source == unit and target.is_relative_to(task.site.home):
                task.relocate(target)
                return 0
            if source.is_relative_to(unit) and target.is_relative_to(unit):
                task.move(str(source.relative_to(unit)), str(target.relative_to(unit)))
                return 0
    done = run_command(["mv", *task.arguments], cwd=unit if unit.is_dir() else task.site.home)
    task.write(done.stdout)
    task.write(done.stderr, error=True)
    return done.exit_code
