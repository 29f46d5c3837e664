"""Finding ready-made derivatives by where they were delivered, once pairing has moved them away."""

from collections.abc import Iterable

from amcp.formats.controlfiles.paths import Contents, Found, Resolver, containers_of, delivered_name
from amcp.script import File
from amcp.unit.folders import TRANSFER, is_ready_made


def moved_derivatives(contents: Contents, spellings: Iterable[str]) -> dict[str, list[File]]:
    """The preservation and access copies that each spelling named on delivery, itself or as their folder."""
    moved = {
        before: file
        for file in (contents.files() if contents.registered else ())
        if file.use in ("preservation", "access") and is_ready_made(before := _as_delivered(file))
    }
    if not moved:
        return {}
    below: dict[str, list[File]] = {}
    folders: dict[str, File] = {}
    for before, file in moved.items():
        below[before.path] = [file]
        for path, name in zip(
            containers_of(before.path), containers_of(delivered_name(before)), strict=False
        ):
            below.setdefault(path, []).append(file)
            folders[path] = File(0, "", path, TRANSFER + name, "directory")
    delivery = contents._replace(files=moved.keys, directories=folders.values, removed=tuple)
    return {
        spelling: below[match.file.path]
        for spelling, match in Resolver(delivery).resolve(spellings).items()
        if match.file and match.found in (Found.FILE, Found.DIRECTORY)
    }


def _as_delivered(file: File) -> File:
    below_objects = delivered_name(file).removeprefix("data/").removeprefix("objects/")
    return file._replace(path=f"objects/{below_objects}", use="original")
