"""What an admin may do to locations without a shell."""

import os
from collections.abc import Sequence
from pathlib import Path

from amcp.db.users import Role
from amcp.errors import NotFoundError, UsageError
from amcp.holdings import locations
from amcp.holdings.background import in_background
from amcp.operations import activity, permission, settings_file
from amcp.operations.instance import Instance
from amcp.operations.settings_file import Key
from amcp.script import Location, Purpose, printable
from amcp.script.settings import Layout
from amcp.settings import Settings


def allowed_folder(settings: Settings, given: str) -> Path:
    """A relative path lies in the home. An absolute one must lie in a folder that amcp.toml allows."""
    if not given.startswith("/"):
        return locations.path_for_remote_user(settings, given)
    path = Path(os.path.realpath(given.replace("\0", "")))
    is_allowed = any(
        path.is_relative_to(settings.resolve(each).resolve()) for each in settings.location_folders
    )
    if not is_allowed or path.is_relative_to(settings.home_path) or settings.home_path.is_relative_to(path):
        raise UsageError(
            f"{printable(given)} must lie in a folder that `location_folders` in amcp.toml allows, "
            "and apart from the home."
        )
    return path


async def add(
    instance: Instance,
    purpose: Purpose,
    folder: str,
    *,
    name: str = "",
    description: str = "",
    default: bool = False,
    layout: Layout = "quad",
) -> Location:
    permission.require(Role.ADMIN, "add a location")

    def work() -> Location:
        path = allowed_folder(instance.settings, folder)
        return locations.add(
            instance.settings,
            purpose,
            path,
            name=name,
            description=description,
            default=default,
            layout=layout,
        )

    location = await in_background(work)
    await activity.record(
        instance.database, "added the location", location.name, f"{purpose}, at {location.root}"
    )
    return location


async def change(
    instance: Instance, name: str, description: str, replicas: Sequence[str], *, default: bool
) -> None:
    """`default` makes it the default for its purpose. It stops being that only when another is made so."""
    permission.require(Role.ADMIN, "change a location")
    settings, known = instance.settings, {place.name: place for place in instance.settings.site().locations}
    if (location := known.get(name)) is None:
        raise NotFoundError(f'There is no location "{printable(name)}".')
    if replicas and location.purpose in ("source", "replica"):
        raise UsageError("Only a store for AIPs, DIPs or the backlog can have replicas.")
    if unknown := [each for each in replicas if each not in known or known[each].purpose != "replica"]:
        raise UsageError(f'"{printable(unknown[0])}" is not a location for replicas.')
    own: dict[str, object] = {"description": description or None, "replicas": list(replicas) or None}
    if name not in settings.locations:  # a built-in one, which the file now has to spell out
        own = {"purpose": location.purpose, "path": settings.home.relative(location.path)} | own
    values: dict[Key, object] = {("locations", name, key): value for key, value in own.items()}
    if default and not location.default:
        rivals = (other for other, place in settings.locations.items() if place.purpose == location.purpose)
        values |= {("locations", other, "default"): None for other in rivals}
        values[("locations", name, "default")] = True
    await in_background(settings_file.change, settings, values)
    detail = f"replicas: {', '.join(replicas) or 'none'}{'; the default' * default}"
    await activity.record(instance.database, "changed the location", name, detail)


async def adopt(instance: Instance, name: str) -> Location:
    permission.require(Role.ADMIN, "take a new disk for a store")
    location = await in_background(locations.adopt, instance.settings.site(), name)
    await activity.record(instance.database, "took a new disk for the store", name, location.root)
    return location
