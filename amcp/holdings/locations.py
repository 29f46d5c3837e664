"""Adding a storage location to the settings."""

import re
from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from amcp.errors import ConflictError, NotFoundError, UsageError
from amcp.operations import settings_file
from amcp.script import Location, Site
from amcp.script.settings import Layout, Purpose
from amcp.script.text import describe_os_error, printable
from amcp.settings import LocationSettings, Settings
from amcp.stores.contents import is_inside
from amcp.stores.medium import is_url
from amcp.stores.opening import medium_of, presence_of, stores_among
from amcp.userfiles import describe_invalid

_NAME = re.compile(r"[A-Za-z0-9_-]{1,50}")


def path_for_remote_user(settings: Settings, relative_path: str) -> Path:
    """Someone without a shell on this machine must not be able to open up any folder of it."""
    inside = relative_path.strip("/")
    if not is_inside(inside):
        raise UsageError(f'"{printable(relative_path)}" is not a path that stays inside its folder.')
    return settings.home_path / "locations" / inside


def add(
    settings: Settings,
    purpose: Purpose,
    path: Path | str,
    *,
    name: str = "",
    description: str = "",
    default: bool = False,
    replicas: Sequence[str] = (),
    endpoint: str = "",
    layout: Layout = "quad",
) -> Location:
    """Add a folder, or a URL in S3, to amcp.toml and to these settings. A store is marked at once."""
    known = {location.name: location for location in settings.site().locations}
    name = name or next(free for n in range(2, len(known) + 3) if (free := f"{purpose}-{n}") not in known)
    _check(known, name, path, replicas)
    given = {"url": path} if is_url(path) else {"path": settings.home.relative(path)}
    given |= {
        "purpose": purpose,
        "endpoint": endpoint,
        "layout": layout,
        "description": printable(description),
    }
    try:
        place = LocationSettings.model_validate(given | {"default": default, "replicas": list(replicas)})
    except ValidationError as invalid:
        raise UsageError(
            f'The location "{name}" cannot be added: {describe_invalid(invalid.errors()[0], "location", ())}.'
        ) from None
    site = settings.model_copy(update={"locations": settings.locations | {name: place}}).site()
    location = next(location for location in site.locations if location.name == name)
    try:
        if purpose != "source":
            presence_of(site, location).require_for_writing()
        elif not location.url:
            location.path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f'The location "{name}" cannot be added ({describe_os_error(error)}).') from None
    values = place.model_dump(exclude_defaults=True)
    settings_file.change(settings, {("locations", name, key): value for key, value in values.items()})
    return location


def adopt(site: Site, name: str) -> Location:
    """Take what is now at a store's place for that store, as after replacing a disk. This blocks."""
    location = next((each for each in stores_among(site) if each.name == name), None)
    if location is None:
        raise NotFoundError(f'There is no store "{printable(name)}"; `amcp storage locations` lists them.')
    try:
        presence_of(site, location).adopt()
    except OSError as error:
        raise UsageError(f'The store "{name}" cannot be marked ({describe_os_error(error)}).') from None
    return location


def trouble_with(site: Site, location: Location) -> str:
    """Why a location cannot be reached; empty if it can, or has never been used. This blocks."""
    try:
        if location.purpose != "source":
            presence_of(site, location).require()
        elif location.url:
            medium_of(location).entry("")
    except ConflictError as error:
        return str(error)
    except OSError as error:
        return f'The location "{location.name}" cannot be read ({describe_os_error(error)}).'
    return ""


def _check(known: dict[str, Location], name: str, path: Path | str, replicas: Sequence[str]) -> None:
    if not _NAME.fullmatch(name):
        raise UsageError(
            f'"{printable(name)}" cannot name a location: use up to 50 letters, digits, - and _.'
        )
    if printable(str(path)) != str(path):
        raise UsageError(f"{printable(str(path))} has characters that the settings file cannot hold.")
    if name in known:
        raise ConflictError(f'There is a location "{name}" already.')
    for location in known.values():
        if location.root == str(path):
            raise ConflictError(f'{path} is the location "{location.name}" already.')
    for replica in replicas:
        if replica not in known or known[replica].purpose != "replica":
            raise UsageError(f'"{printable(replica)}" is not a location for replicas.')
