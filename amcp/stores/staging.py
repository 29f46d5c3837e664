"""Bringing a package to the door of a store, so that one rename puts it in place."""

import errno
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from amcp.script import (
    Failure,
    Task,
    copy_tree_verified,
    describe_os_error,
    flush,
    flush_tree,
    remove_tree,
    size_in_words,
)

_MANY_FILES = 50


class Staging:
    """Everything that one task stores. No rename is planned unless all of it is ready."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._drafts: list[Path] = []
        self._folders: list[Path] = []
        self._moves: list[tuple[Path, Path]] = []

    def add(self, source: Path, target: Path, size: int, files: int, *, keep_source: bool = False) -> None:
        with _explained(target):
            draft = self._draft_for(target)
            if keep_source or not self._can_rename_to(draft):
                self._check_room(target, size)
                copy_tree_verified(source, draft)
                source = draft
            else:
                flush_tree(source, many=files > _MANY_FILES)
        self._moves.append((source, target))

    def add_bytes(self, content: bytes, target: Path) -> None:
        with _explained(target):
            draft = self._draft_for(target)
            draft.write_bytes(content)
            flush(draft)
            flush(draft.parent)
        self._moves.append((draft, target))

    def plan_renames(self) -> None:
        # Absolute sources leave the unit's records of its files in place, for the index.
        for source, target in self._moves:
            self._task.move(str(source), str(target))

    def discard(self) -> None:
        for draft in self._drafts:
            with suppress(OSError):
                remove_tree(draft)
        for folder in reversed(self._folders):
            with suppress(OSError):
                folder.rmdir()

    def _draft_for(self, target: Path) -> Path:
        """The name is the same on every run, so a replay clears away what a killed run left."""
        self._folders += make_folder(target.parent)
        draft = self._task.temporary_beside(target)
        self._drafts.append(draft)
        remove_tree(draft)
        return draft

    def _can_rename_to(self, draft: Path) -> bool:
        """Found by trying, since two mounts of one file system share a device number but refuse renames."""
        draft.mkdir()  # a store that cannot be written says so here
        try:
            draft.rename(self._task.temporary_path())
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
            draft.rmdir()
            return False
        return True

    def _check_room(self, target: Path, size: int) -> None:
        free = shutil.disk_usage(target.parent).free
        if free < size:
            raise Failure(
                f"There is no space for {target.name} in {target.parent}: "
                f"it needs {size_in_words(size)}, and {size_in_words(free)} are free."
            )


def make_folder(folder: Path) -> list[Path]:
    """Make it and its parents durably. Returns those that were made, outermost first."""
    missing = [path for path in (*reversed(folder.parents), folder) if not path.is_dir()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        flush(path.parent)
    return missing


@contextmanager
def staged(task: Task) -> Iterator[Staging]:
    staging = Staging(task)
    try:
        yield staging
    except BaseException:
        staging.discard()
        raise
    staging.plan_renames()


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Failure(f"{target.name} cannot be stored ({describe_os_error(error)}).") from None
