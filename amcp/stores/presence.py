"""Telling whether a store is there. An empty folder may be a disk that is not mounted.

A store gets a mark at its first use, and the home remembers the mark. A store that was in use before it had a
mark is known by its packages.
"""

import json
import os
import re
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from amcp.errors import ConflictError
from amcp.script import Location, describe_os_error, flush, make_folder, printable
from amcp.stores import locks
from amcp.stores.folder import Folder
from amcp.stores.medium import Medium, UnreachableError, of_bytes

MARK = ".amcp-store"
_FSTAB = Path("/etc/fstab")
_ABOUT = "amcp keeps packages here. This file tells it that the store is there, so do not remove it."


class Acquaintance(NamedTuple):
    """What a home remembers of a location, also once the settings no longer have it."""

    mark: str = ""
    witnesses: Sequence[str] = ()
    """Until it has a mark, the keys of some packages that the catalogue says it holds."""
    endpoint: str = ""
    layout: str = "quad"


def _file_for(home: Path, name: str) -> Path:
    return home / "stores" / f"{quote(name, safe='')}.json"


def recall(home: Path, name: str) -> Acquaintance | None:
    """None for a location that this home has never used."""
    path = _file_for(home, name)
    try:
        return Acquaintance(**json.loads(path.read_bytes()))
    except FileNotFoundError:
        return None
    except (ValueError, TypeError):
        raise UnreachableError(f"{path} is damaged; `amcp storage adopt {name}` writes it again.") from None


def remember(home: Path, name: str, known: Acquaintance, *, replacing: bool = True) -> None:
    path = _file_for(home, name)
    make_folder(path.parent)
    draft = home / "tmp" / f"store-{uuid.uuid4()}"
    draft.parent.mkdir(exist_ok=True)
    try:
        draft.write_text(json.dumps(known._asdict()))
        flush(draft)
        if replacing or not path.exists():
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    flush(path.parent)


class Presence:
    """Of a folder that is no location, such as one that `--output` named. It gets no mark."""

    name = ""

    def __init__(self, medium: Medium) -> None:
        self._medium = medium

    @property
    def is_known(self) -> bool:
        """Whether the home has used it before."""
        return False

    def require(self) -> None:
        """Raise UnreachableError unless the store is there. Nothing is written to it."""
        if not self._medium.children(""):
            raise UnreachableError(
                printable(
                    f"The folder {self._medium.root} is not there or is empty, as if its disk were away."
                )
            )

    def require_for_writing(self) -> None:
        """As `require`; and a store that is new, or has no mark yet, is made ready."""
        make_folder(Path(self._medium.root))

    def require_for_removing(self) -> None:
        """As `require`; and a store that is known only by its packages gets its mark before they go."""
        self.require()


class MarkedPresence(Presence):
    def __init__(
        self,
        medium: Medium,
        home: Path,
        location: Location,
        enclosing: Sequence[Presence] = (),
        prepare: Callable[[], None] = lambda: None,
        apart_from: Mapping[str, Medium] | None = None,
    ) -> None:
        """`enclosing` are the locations that this one lies in. `prepare` lays out a new store.

        `apart_from` has, by name, the stores that must be other places for a replica to be a second copy.
        """
        super().__init__(medium)
        self._apart_from = apart_from or {}
        self.name = location.name
        self._home, self._location, self._enclosing, self._prepare = home, location, enclosing, prepare

    @property
    def is_known(self) -> bool:
        return recall(self._home, self.name) is not None

    def require(self) -> None:
        self._require_same(recall(self._home, self.name), self._mark())

    def require_for_writing(self) -> None:
        if (
            (known := recall(self._home, self.name))
            and known.mark
            and known.endpoint == self._location.endpoint
        ):
            self.require()
            return
        with locks.holding(self._home, locks.FIRST_USE):  # or two units would each write a mark of their own
            self._use_first_time()

    def require_for_removing(self) -> None:
        self.require()
        if self.is_known:
            self.require_for_writing()

    def _use_first_time(self) -> None:
        known, mark = recall(self._home, self.name), self._mark()
        self._require_same(known, mark)
        if not known and not mark:
            self._require_mounted()
        self._take(mark)

    def adopt(self) -> None:
        """Take whatever is at the location now for the store, as when its disk has been replaced."""
        self._require_mounted()
        self._take(self._mark())

    def adopt_by(self, witnesses: Sequence[str]) -> None:
        """Take a store in which these packages were found. One that cannot be written is known by them."""
        try:
            self.require_for_writing()
        except (OSError, UnreachableError):
            known = Acquaintance("", witnesses, self._location.endpoint, self._location.layout)
            remember(self._home, self.name, known, replacing=False)

    def _mark(self) -> str:
        """The identifier in the store's mark; empty if it has none."""
        try:
            return _mark_in(self._medium)
        except OSError as error:
            raise self._away(f"its mark cannot be read ({describe_os_error(error)})") from None
        except UnreachableError as error:
            raise UnreachableError(f'The store "{self.name}" is unreachable. {error}') from None

    def _require_apart(self, mark: str = "") -> None:
        """Another path may lead to the same folder, by a link or a mount. Its mark shows a wrong disk."""
        for name, other in self._apart_from.items():
            is_same = False
            with suppress(OSError, UnreachableError):
                is_same = bool(mark) and _mark_in(other) == mark
                is_same = is_same or os.path.samefile(other.root, self._medium.root)
            if is_same:
                raise UnreachableError(
                    printable(
                        f'{self._medium.root} cannot be the store "{self.name}", because it is the '
                        f'store "{name}", and a replica there would be no second copy. '
                        f"If it is a clone, remove its {MARK} first."
                    )
                )

    def _require_same(self, known: Acquaintance | None, mark: str) -> None:
        if self._location.purpose == "replica":
            self._require_apart()
        if known is None:
            return
        if known.layout != self._location.layout:
            raise ConflictError(
                f'The store "{self.name}" has the layout {known.layout}; add a new location for another.'
            )
        if known.mark and mark != known.mark:
            raise self._away("another store is in its place" if mark else f"its mark, {MARK}, is not there")
        if not known.mark and not any(map(self._medium.entry, known.witnesses)):
            raise self._away("what the catalogue says it holds is not there")

    def _require_mounted(self) -> None:
        """Nothing shows that a new store is away, unless the folder that it is to lie in is."""
        for outer in self._enclosing:
            outer.require()
        if isinstance(self._medium, Folder):
            for point in _mount_points():
                if self._medium.path.resolve().is_relative_to(point) and not os.path.ismount(point):
                    raise UnreachableError(
                        f'The store "{self.name}" is unreachable: {point} is in {_FSTAB} but is not mounted.'
                    )

    def _take(self, mark: str) -> None:
        if self._location.purpose == "replica" or mark:
            self._require_apart(mark)
        if isinstance(self._medium, Folder):
            make_folder(self._medium.path)
        self._prepare()
        if not mark:
            text = f"{uuid.uuid4()}\n{_ABOUT}\n".encode()
            self._medium.replace(MARK, of_bytes(text))
            if not (mark := self._mark()):
                raise self._away("it does not give back what was written to it")
        remember(
            self._home, self.name, Acquaintance(mark, (), self._location.endpoint, self._location.layout)
        )

    def _away(self, cause: str) -> UnreachableError:
        advice = "Check its url and endpoint" if self._location.url else "Mount it"
        return UnreachableError(
            printable(
                f'The store "{self.name}" at {self._medium.root} is unreachable: {cause}. {advice}; or if it '
                f"has been replaced, run `amcp storage adopt {self.name}`."
            )
        )


def _mark_in(medium: Medium) -> str:
    try:
        found = re.search(rb"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", medium.read(MARK))
    except (FileNotFoundError, NotADirectoryError):
        return ""
    return found[0].decode() if found else ""


def _mount_points() -> list[Path]:
    with suppress(OSError):
        lines = (line.split() for line in _FSTAB.read_text(errors="replace").splitlines())
        points = (words[1] for words in lines if len(words) > 2 and not words[0].startswith("#"))
        return [Path(point.replace("\\040", " ")).resolve() for point in points if point.startswith("/")]
    return []
