"""Where in a location a package lies, and how locations are named in processing configurations."""

from pathlib import Path

from amcp.script import Location, Site
from amcp.script.identifiers import derive_uuid
from amcp.script.settings import Purpose

PURPOSE_CODES: dict[Purpose, str] = {
    "source": "TS",
    "aip": "AS",
    "dip": "DS",
    "backlog": "BL",
    "replica": "RP",
}
UUID = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
VERSIONS = "versions"
BACKLOG_FOLDER = "originals"


def location_uri(location: Location) -> str:
    return f"/api/v2/location/{location.uuid}/"


def default_uri(purpose: Purpose) -> str:
    return f"/api/v2/location/default/{PURPOSE_CODES[purpose]}/"


def find_location(site: Site, purpose: Purpose, reference: str) -> Location | None:
    """By its URI, UUID or name; an empty reference means the default."""
    wants_default = reference in ("", default_uri(purpose))
    for location in site.locations:
        named = reference in (location_uri(location), location.uuid, location.name)
        if location.purpose == purpose and (location.default if wants_default else named):
            return location
    return None


def folder_for(package_type: str, uuid: str) -> str:
    """Relative to the location. A replica lies at the same place in its location as its original."""
    if package_type == "transfer":
        return BACKLOG_FOLDER
    digits = uuid.replace("-", "")
    return "/".join(digits[start : start + 4] for start in range(0, 32, 4))


def replica_uuid(original_uuid: str, location: Location) -> str:
    return derive_uuid(original_uuid, f"replica in {location.name}")


def pointer_name(uuid: str) -> str:
    return f"pointer.{uuid}.xml"


def version_path(path: Path, version: int) -> Path:
    """Where a package, or its pointer file, is kept once a re-ingest has replaced it."""
    return path.parent / VERSIONS / str(version) / path.name


def draft_path(path: Path) -> Path:
    """Where a copy lies until it is whole and verified."""
    return path.with_name(f".{path.name}.part")


def successor_path(path: Path) -> Path:
    """Where a new version lies, verified and flushed, until the earlier one has made way."""
    return path.with_name(f".{path.name}.next")


def is_on_its_way(path: Path) -> bool:
    return path.name.startswith(".") and path.name.endswith((".part", ".next"))
