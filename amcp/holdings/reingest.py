"""Starting the re-ingest of a stored AIP."""

import asyncio
import os
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from amcp.db import packages, units, warnings
from amcp.db.connector import Reader
from amcp.db.packages import CURRENT, PackageFilter, PackageRow
from amcp.db.units import UnitRow
from amcp.db.users import Role
from amcp.engine.intake import Order, admit, new_unit
from amcp.errors import ConflictError, UsageError
from amcp.formats.controlfiles.folder import control_files_in
from amcp.formats.processing_xml import Preset
from amcp.holdings.catalogue import Catalogue, require_available, title_of
from amcp.home import Home
from amcp.operations import activity, permission
from amcp.operations.instance import Instance
from amcp.operations.submitting import starting_units
from amcp.script.disk import flush_tree, make_writable, remove_tree, unit_directory_name
from amcp.script.text import describe_os_error, printable
from amcp.stores.medium import is_url
from amcp.stores.quad_store import QuadStore
from amcp.unit import variables
from amcp.unit.origin import ORIGIN
from amcp.workflow.approval import REINGEST_APPROVAL
from amcp.workflow.configurations import is_built_in

Kind = Literal["metadata", "objects", "full"]

CHAIN = "reingest-aip"
APPROVAL = REINGEST_APPROVAL

_IDENTIFY_AGAIN = Preset("select_format_id_tool_ingest", "yes")
_NOTHING_TO_READ = (
    "The added metadata is kept but describes nothing, because no file of it has a name that amcp reads, "
    "such as metadata.csv."
)


async def start(
    instance: Instance, package: PackageRow, order: Order, kind: Kind, metadata: Sequence[Path] = ()
) -> UnitRow:
    """A new deposit whose SIP has the AIP's UUID. `metadata` is copied into its metadata folder."""
    permission.require(Role.ARCHIVIST, "begin a re-ingest")
    home = instance.home
    if package.type != "AIP" or package.replica_of:
        raise UsageError(f"{title_of(package)} is not an AIP, so it cannot be re-ingested.")
    if not order.graph.knows(CHAIN):
        raise UsageError(f'The workflow has no chain "{CHAIN}", so it cannot re-ingest an AIP.')
    if kind == "objects" and order.configuration_name == "automated" and is_built_in(home, "automated"):
        # It says no only because a new transfer has just been identified.
        presets = [*order.configuration.presets, _IDENTIFY_AGAIN]
        order = replace(order, configuration=order.configuration._replace(presets=presets))
    catalogue = Catalogue(instance.settings, instance.database)
    if not catalogue.location_of(package) and (
        is_url(package.root) or not isinstance(catalogue.store_of(package), QuadStore)
    ):
        raise UsageError(
            f'{title_of(package)} lies in "{package.location}", which is no longer in the settings.'
        )
    path = home.processing / unit_directory_name(package.name, package.uuid)
    unit = new_unit(instance.settings, order, name=package.name, chain=CHAIN, path=path)
    unit.type, unit.sip_uuid = "Transfer" if kind == "full" else "SIP", package.uuid
    unit.state.size = package.size
    dips = await packages.listed(instance.database, PackageFilter(["DIP"], CURRENT, related=[package.uuid]))
    unit.state.variables |= {
        **ORIGIN.entry(await catalogue.origin_of(package)),
        **variables.REINGEST.entry(kind),
        **variables.EARLIER_DIPS.entry([dip.uuid for dip in dips]),
        **variables.SIP_TYPE.entry("AIP-REIN"),
        # The new version is stored where the old one is.
        **variables.AIP_LOCATION.entry(package.location),
        **variables.OUTPUT_DIRECTORY.entry(
            "" if catalogue.location_of(package) else catalogue.store_of(package).medium.root
        ),
    }
    draft = home.tmp / f"reingest-{package.uuid}-{unit.uuid}"
    try:
        await asyncio.to_thread(_prepare, draft, metadata)
        async with (
            catalogue.locked(package, shared=True, patient=False),
            starting_units(instance) as transaction,
        ):
            await require_available(transaction, package)
            await _clear_false_starts(transaction, home, package, path, draft)
            if os.path.lexists(path):
                raise ConflictError(f"{title_of(package)} cannot be re-ingested while {path} is in the way.")
            await admit(transaction, order, unit)
            await activity.record(transaction, "began a re-ingest of", package, kind)
            if metadata and not control_files_in(draft / "metadata"):
                await warnings.add(transaction, unit.id, [("metadata", _NOTHING_TO_READ)])
            draft.rename(path)
    except OSError as error:
        raise UsageError(f"The re-ingest cannot be started ({describe_os_error(error)}).") from None
    finally:
        await asyncio.to_thread(remove_tree, draft)
    return unit


async def _clear_false_starts(reader: Reader, home: Home, package: PackageRow, path: Path, own: Path) -> None:
    """A start that was killed before its commit leaves a folder with nothing but copies of the metadata."""
    folders = set(home.tmp.glob(f"reingest-{package.uuid}-*")) - {own}
    unclaimed = path.is_dir() and not await units.claims_path(reader, home.relative(path))
    if unclaimed and os.listdir(path) == ["metadata"]:
        folders.add(path)
    for folder in folders:
        await asyncio.to_thread(remove_tree, folder)


def _prepare(folder: Path, metadata: Sequence[Path]) -> None:
    """A folder among `metadata` stands for what it holds."""
    (folder / "metadata").mkdir(parents=True)
    for given in metadata:
        for source in sorted(given.iterdir()) if given.is_dir() else [given]:
            target = folder / "metadata" / source.name
            if target.exists():
                raise UsageError(f"Two of the metadata files are named {printable(source.name)}.")
            if folder.is_relative_to(source.resolve()):
                raise UsageError(f"The metadata folder {printable(str(given))} contains the home.")
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, target)
    make_writable(folder)
    flush_tree(folder, many=False)
