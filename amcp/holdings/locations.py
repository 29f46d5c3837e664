"""Adding a storage location to the settings."""

import json
import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path

from amcp.errors import ConflictError, UsageError
from amcp.script import Location
from amcp.script.disk import flush
from amcp.script.settings import Purpose
from amcp.script.text import describe_os_error, printable
from amcp.settings import LocationSettings, Settings
from amcp.stores.contents import is_inside
from amcp.userfiles import read_text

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
    path: Path,
    *,
    name: str = "",
    description: str = "",
    default: bool = False,
    replicas: Sequence[str] = (),
) -> Location:
    """Make the folder, and add the location to amcp.toml and to these settings."""
    known = {location.name: location for location in settings.site().locations}
    name = name or next(free for n in range(2, len(known) + 3) if (free := f"{purpose}-{n}") not in known)
    _check(known, name, path, replicas)
    place = LocationSettings(
        purpose=purpose,
        uuid="",
        path=settings.home.relative(path),
        description=printable(description),
        default=default,
        replicas=list(replicas),
    )
    try:
        path.mkdir(parents=True, exist_ok=True)
        _append(settings.home.settings_file, name, place)
    except OSError as error:
        raise UsageError(f'The location "{name}" cannot be added ({describe_os_error(error)}).') from None
    settings.locations[name] = place
    return next(location for location in settings.site().locations if location.name == name)


def _check(known: dict[str, Location], name: str, path: Path, replicas: Sequence[str]) -> None:
    if not _NAME.fullmatch(name):
        raise UsageError(
            f'"{printable(name)}" cannot name a location: use up to 50 letters, digits, - and _.'
        )
    if printable(str(path)) != str(path):
        raise UsageError(f"{printable(str(path))} has characters that the settings file cannot hold.")
    if name in known:
        raise ConflictError(f'There is a location "{name}" already.')
    for location in known.values():
        if location.path == path:
            raise ConflictError(f'{path} is the location "{location.name}" already.')
    for replica in replicas:
        if replica not in known or known[replica].purpose != "replica":
            raise UsageError(f'"{printable(replica)}" is not a location for replicas.')


def _append(file: Path, name: str, place: LocationSettings) -> None:
    """The file's comments and order stay. JSON and TOML write these values alike."""
    values = place.model_dump(exclude_defaults=True)
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in values.items()]
    before = read_text(file).rstrip("\n") + "\n\n" if file.exists() else ""
    text = before + "\n".join([f"[locations.{name}]", *lines, ""])
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConflictError(f"{file} cannot take another location as it is written: {error}.") from None
    file = file.resolve()
    draft = file.with_name(f".{file.name}.{os.getpid()}")
    try:
        draft.touch(file.stat().st_mode & 0o777 if file.exists() else 0o666)  # it may hold passwords
        draft.write_text(text, encoding="utf-8")
        flush(draft)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
