"""Keep a re-ingested AIP as an earlier version, and give its place to the new one that lies beside it.

It only renames, within the stores, and a replay finds by looking how far it had come.
"""

import os
from pathlib import Path

from amcp.script import Task, flush
from amcp.stores.quad import successor_path, version_path
from amcp.stores.staging import make_folder
from amcp.unit.origin import required_origin
from clientscripts.storage import storing


def run(task: Task) -> None:
    earlier = required_origin(task)
    new = [package for package in storing.remembered(task) if package.supersedes]
    paths = [Path(path) for package in new for path in (package.path, package.pointer) if path]
    waiting = [path for path in paths if successor_path(path).exists()]
    if waiting == paths:  # or else what has an earlier copy's name may be the new version
        for path in map(Path, earlier.copies):
            if path.exists():
                _rename(path, version_path(path, earlier.version))
    for path in waiting:
        _rename(successor_path(path), path)


def _rename(path: Path, to: Path) -> None:
    if os.path.lexists(to):
        raise FileExistsError(0, "A stored package is never overwritten", str(to))
    make_folder(to.parent)
    path.rename(to)
    for folder in {to.parent, path.parent}:
        flush(folder)
