"""The thumbnails that normalization made, as data URIs, from wherever the deposit now lies."""

import base64
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from amcp.db.units import UnitRow
from amcp.db.users import Role
from amcp.formats.archives.model import ArchiveError
from amcp.home import Home
from amcp.operations import permission
from amcp.script.settings import MIB
from amcp.stores import contents
from amcp.stores.medium import is_url
from amcp.web.views import Normalized

_LARGEST = MIB // 4
_LARGEST_ARCHIVE = 64 * MIB
"""A compressed AIP must be read from its start, which a page cannot wait for if it is large."""


def read(home: Home, unit: UnitRow, rows: Sequence[Normalized]) -> dict[str, str]:
    """By the original's UUID. This blocks."""
    if not permission.has_role(Role.ARCHIVIST):  # a deposit's rights are not settled before it is stored
        return {}
    made = (
        row for row in rows if "thumbnail" in row.outcomes and row.outcomes["thumbnail"].outcome != "failed"
    )
    missing, found = {f"{row.file.uuid}.jpg" for row in made}, {}
    places = [(unit.path, "thumbnails"), (unit.path, "AIP/data/thumbnails"), (unit.dip, "thumbnails")]
    for root, folder in (*places, (unit.aip, "data/thumbnails")):
        with suppress(OSError, ArchiveError):  # it is being moved, or has been deleted
            for name, image in (
                _images(home.path / root, folder, set(missing))
                if root and missing and not is_url(root)
                else ()
            ):
                missing.discard(name)
                if len(image) <= _LARGEST:
                    found[name.removesuffix(".jpg")] = (
                        f"data:image/jpeg;base64,{base64.b64encode(image).decode()}"
                    )
    return found


def _images(root: Path, folder: str, names: set[str]) -> Iterator[tuple[str, bytes]]:
    if root.is_dir():
        for name in names:
            if (root / folder / name).is_file():
                yield name, next(contents.read_chunks(root / folder / name), b"")
    elif root.stat().st_size <= _LARGEST_ARCHIVE:
        with closing(contents.members(root)) as members:
            for member in members:
                if (name := member.name.removeprefix(f"{folder}/")) in names:
                    yield name, b"".join(member.chunks)
