"""From a location, a row of the catalogue or an address to its store."""

import os
from functools import partial
from pathlib import Path

from amcp.errors import ConflictError
from amcp.script import Location, Site
from amcp.stores import ocfl_root
from amcp.stores.folder import Folder
from amcp.stores.medium import Address, Medium, is_url
from amcp.stores.presence import MarkedPresence, Presence, recall
from amcp.stores.quad_store import QuadInBucket, QuadInFolder
from amcp.stores.store import Store


def medium_of(location: Location) -> Medium:
    if not location.url:
        return Folder(location.path)
    from amcp.stores.bucket import Bucket

    return Bucket(location.url, location.endpoint)


def stores_among(site: Site) -> list[Location]:
    return [location for location in site.locations if location.purpose != "source"]


def presence_of(site: Site, location: Location) -> MarkedPresence:
    medium = medium_of(location)
    outer = (other for other in stores_among(site) if location.root.startswith(f"{other.root}/"))
    enclosing = [presence_of(site, other) for other in outer]
    prepare = partial(_prepare_ocfl, site, location, medium) if location.layout == "ocfl" else lambda: None
    apart_from = {
        other.name: medium_of(other)
        for other in stores_among(site)
        if other.name != location.name and "replica" in (other.purpose, location.purpose)
    }
    return MarkedPresence(medium, site.home, location, enclosing, prepare, apart_from)


def _prepare_ocfl(site: Site, location: Location, medium: Medium) -> None:
    for other in site.locations:
        if other.name != location.name and f"{other.root}/".startswith(f"{location.root}/"):
            raise ConflictError(
                f'The location "{other.name}" lies in "{location.name}", which as OCFL may hold nothing else.'
            )
    ocfl_root.prepare(medium)


def store_of(site: Site, location: Location) -> Store:
    medium, presence, scratch = medium_of(location), presence_of(site, location), site.home / "tmp"
    if location.layout == "ocfl":
        from amcp.stores.ocfl import OcflStore

        user = {"name": site.organization, "address": f"urn:uuid:{site.pipeline_uuid}"}
        return OcflStore(medium, presence, scratch, user)
    return (QuadInBucket if location.url else QuadInFolder)(medium, presence, scratch)


def store_named(site: Site, name: str, root: str) -> Store:
    """The store of a location by its name, so that it can be moved. `root` is where it last was.

    Without a name it is a plain folder, as `--output` names one.
    """
    if location := next((each for each in site.locations if each.name == name), None):
        return store_of(site, location)
    if known := recall(site.home, name) if name else None:  # it has been taken out of the settings
        url, path = (root, Path(os.devnull)) if is_url(root) else ("", site.home / root)
        location = Location(name, "", "aip", path, name, False, (), url, known.endpoint)
        return store_of(site, location._replace(layout="ocfl" if known.layout == "ocfl" else "quad"))
    folder = Folder(site.home / root)
    return QuadInFolder(folder, Presence(folder), site.home / "tmp")


def store_holding(site: Site, address: Address) -> tuple[Store, str]:
    """The store in which an address lies, and its key there. Outside the locations, its own folder is one."""
    holding = [each for each in stores_among(site) if str(address).startswith(f"{each.root}/")]
    if location := max(holding, key=lambda each: len(each.root), default=None):
        return store_of(site, location), str(address).removeprefix(f"{location.root}/")
    if is_url(address):
        raise ConflictError(f"{address} lies in no location of the settings.")
    return store_named(site, "", str(Path(address).parent)), Path(address).name
