"""Making planned changes on disk, so that making them a second time does no harm."""

import errno
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from amcp.db.changes import PlannedChange
from amcp.pool.messages import IN_HOME
from amcp.script.disk import copy_tree_verified, flush, flush_all, make_writable, remove_tree
from amcp.script.records import Change


def _lineage(path: str) -> Iterator[str]:
    """A path and its parents."""
    while path:
        yield path
        path = path.rpartition("/")[0]


class _Paths:
    """A set of paths that also answers for their parents and children."""

    def __init__(self) -> None:
        self._paths: set[str] = set()
        self._with_parents: set[str] = set()

    def add(self, path: str) -> None:
        self._paths.add(path)
        self._with_parents.update(_lineage(path))

    def overlaps(self, path: str) -> bool:
        if not self._paths or not path or "" in self._paths:
            return bool(self._paths)
        return path in self._with_parents or not self._paths.isdisjoint(_lineage(path))


def first_round(changes: Sequence[PlannedChange]) -> Sequence[PlannedChange]:
    """The longest start of a plan that can be repeated from any point without undoing itself.

    That holds until a path is used again after it was vacated, or something that was created is moved.
    """
    vacated, created, filled = _Paths(), _Paths(), _Paths()
    for count, change in enumerate(changes):
        if change.kind is Change.RELOCATE or change.kind.is_in_a_store:
            return changes[: count or 1]
        takes_away = change.kind in (Change.MOVE, Change.REMOVE)
        if (
            (takes_away and created.overlaps(change.source))
            or (change.kind is not Change.REMOVE and vacated.overlaps(change.target))
            or (change.kind is Change.PLACE and created.overlaps(change.target))
            or (change.kind is Change.APPEND and filled.overlaps(change.target))
        ):
            return changes[:count]
        if takes_away:
            vacated.add(change.source)
        if change.kind is not Change.REMOVE:
            (filled if change.kind in (Change.MOVE, Change.PLACE) else created).add(change.target)
    return changes


class Places:
    """What the paths of a plan are relative to."""

    def __init__(self, home: Path, unit: Path, workspace: Path) -> None:
        self._home, self._unit, self._workspace = str(home), str(unit), str(workspace)

    def _absolute(self, path: str) -> str:
        if path.startswith(IN_HOME):
            return f"{self._home}/{path.removeprefix(IN_HOME)}"
        return path if path.startswith("/") else f"{self._unit}/{path}".rstrip("/")

    def with_positions(self, appends: Sequence[PlannedChange]) -> list[PlannedChange]:
        """Fix where each text will go, so that writing it again writes over itself."""
        ends: dict[str, int] = {}
        placed = []
        for change in appends:
            if change.target not in ends:
                path = self._absolute(change.target)
                ends[change.target] = os.path.getsize(path) if os.path.isfile(path) else 0
            placed.append(change._replace(position=ends[change.target]))
            ends[change.target] += len(os.fsencode(change.source))
        return placed

    def carry_out(self, changes: Sequence[PlannedChange], *, again: bool) -> None:
        """Make the changes, and flush them. `again` says that some of them may have been made already."""
        for change in changes:
            target = self._absolute(change.target)
            if change.kind is Change.MOVE:
                _move(self._absolute(change.source), target, again=again, replace=False)
                if change.target.startswith("/"):  # it may be on another file system than the unit
                    flush(os.path.dirname(target))
            elif change.kind is Change.PLACE:
                _move(f"{self._workspace}/{change.source}", target, again=again, replace=True)
            elif change.kind is Change.REMOVE:
                remove_tree(self._absolute(change.source))
            elif change.kind is Change.MAKE_DIRECTORY:
                os.makedirs(target, exist_ok=True)
            elif change.kind is Change.APPEND:
                _write_at(target, change.position or 0, os.fsencode(change.source))
        if os.path.isdir(self._unit):
            flush_all((path for path in self._touched_by(changes) if _can_be_flushed(path)), self._unit)

    def _touched_by(self, changes: Sequence[PlannedChange]) -> set[str]:
        """The files that were appended to, and the unit's folders whose entries have changed."""
        touched = {self._absolute(change.target) for change in changes if change.kind is Change.APPEND}
        paths = [change.target for change in changes if change.kind is not Change.REMOVE]
        paths += (change.source for change in changes if change.kind in (Change.MOVE, Change.REMOVE))
        for folder in {path.rpartition("/")[0] for path in paths if not path.startswith("/")}:
            touched.update(map(self._absolute, ("", *_lineage(folder))))
        return touched


def _can_be_flushed(path: str) -> bool:
    return os.path.isdir(path) or os.path.isfile(path)


def _move(source: str, target: str, *, again: bool, replace: bool) -> None:
    if again and not os.path.lexists(source):
        return
    if not replace and os.path.lexists(target) and not _differs_only_in_case(source, target):
        raise FileExistsError(errno.EEXIST, "The name is taken", target)
    try:
        os.replace(source, target)
    except FileNotFoundError:
        os.lstat(source)
        os.makedirs(os.path.dirname(target), exist_ok=True)
        os.replace(source, target)


def _differs_only_in_case(source: str, target: str) -> bool:
    return source.casefold() == target.casefold() and os.path.samestat(os.lstat(source), os.lstat(target))


def _write_at(path: str, position: int, data: bytes) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK, 0o666), "wb") as stream:
        if stream.seekable():
            stream.seek(position)
        stream.write(data)


def move_unit(source: Path, target: Path, uuid: str) -> None:
    """Move a whole unit to a path that was free when the move was planned. It can be repeated.

    Once the target is there, whatever has the source's name is a newer delivery, and is left alone.
    """
    aside = source.with_name(f".moving-{uuid}")
    if not os.path.lexists(aside):
        single_file = source.is_file()
        if target.exists() and not (single_file and not any(target.iterdir())):
            return
        os.lstat(source)
        (target if single_file else target.parent).mkdir(parents=True, exist_ok=True)
        if not single_file and not os.access(source, os.W_OK):  # a folder's own entries change when it moves
            make_writable(source)
        try:
            os.rename(source, target / source.name if single_file else target)
            for folder in {source.parent, target.parent, *([target] if single_file else [])}:
                flush(folder)
            return
        except OSError as error:
            if single_file:
                target.rmdir()
            if error.errno != errno.EXDEV:
                raise
        os.rename(source, aside)
    _move_across_file_systems(source, aside, target)


def _move_across_file_systems(source: Path, aside: Path, target: Path) -> None:
    draft = target.with_name(f"{aside.name}.part")
    if not target.exists():
        try:
            remove_tree(draft)
            if aside.is_file():
                draft.mkdir()
            copy_tree_verified(aside, draft / source.name if aside.is_file() else draft)
        except OSError:
            remove_tree(draft)
            os.rename(aside, source)
            raise
        os.rename(draft, target)
    flush(target.parent)
    remove_tree(aside)
