"""How locations are named in processing configurations and in the API, and finding one by any such name."""

from amcp.script import Location, Purpose, Site, derive_uuid

PURPOSE_CODES: dict[Purpose, str] = {
    "source": "TS",
    "aip": "AS",
    "dip": "DS",
    "backlog": "BL",
    "replica": "RP",
}

PURPOSES: dict[str, Purpose] = {"AIP": "aip", "DIP": "dip", "transfer": "backlog"}
"""Of the location that holds each type of package."""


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


def replica_uuid(original_uuid: str, location: Location) -> str:
    return derive_uuid(original_uuid, f"replica in {location.name}")
