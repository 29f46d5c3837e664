"""Temporary folders for packages that are read or mended. What a kill leaves goes with the next use."""

import tempfile
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from amcp.script import remove_tree
from amcp.stores.locks import Lock, holding


@contextmanager
def scratch_folder(home_tmp: Path | None) -> Iterator[Path]:
    """A folder in the home's `tmp`, or without a home in the system's."""
    if home_tmp is None:
        with tempfile.TemporaryDirectory(prefix="amcp-") as name:
            yield Path(name)
        return
    clear_abandoned(home_tmp)
    folder = home_tmp / f"scratch-{uuid.uuid4()}"
    with holding(home_tmp.parent, folder.name):
        folder.mkdir()
        try:
            yield folder
        finally:
            remove_tree(folder)


def clear_abandoned(home_tmp: Path) -> None:
    for folder in home_tmp.glob("scratch-*"):
        with closing(Lock(home_tmp.parent, folder.name)) as lock:
            if lock.take(wait=False):
                remove_tree(folder)
