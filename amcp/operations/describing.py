"""Adding metadata to a deposit while it waits: Dublin Core from a form, or any files."""

import asyncio
import json
import os
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path

from amcp.db import files, units
from amcp.db.files import FileState
from amcp.db.units import Status, UnitRow
from amcp.db.users import Role
from amcp.delivery import kinds
from amcp.delivery.restructuring import listing_of
from amcp.errors import ConflictError, UsageError
from amcp.formats.controlfiles.elements import DUBLIN_CORE_ELEMENTS
from amcp.operations import activity, permission
from amcp.operations.instance import Instance
from amcp.script.disk import copy_tree_verified, flush, remove_tree, walk
from amcp.script.text import describe_os_error, printable
from amcp.stores.sources import Source
from amcp.unit import variables
from amcp.unit.transfer_types import TransferType

ELEMENTS = DUBLIN_CORE_ELEMENTS

_FORM_FILE = "dc.json"


def obstacle(instance: Instance, unit: UnitRow) -> str:
    """Why metadata cannot be added now; empty if it can. This blocks."""
    path, state = instance.home.path / unit.path, unit.state
    if unit.status is not Status.WAITING:
        return "Metadata can be added only while the deposit waits for a decision."
    written = (path / f"METS.{unit.sip_uuid}.xml").exists() and not variables.REINGEST.of(state)
    if written or variables.AIP_CHECKSUM.of(state):
        return "The AIP's METS has been written. Store the AIP, then add metadata by a re-ingest."
    as_delivered = unit.type == "Transfer" and not (
        variables.RESTRUCTURED.of(state) or variables.REINGEST.of(state)
    )
    if not path.is_dir() or (as_delivered and not _is_plain_folder(instance, unit)):
        return "A bag or an archive must first be approved and opened. Add metadata at a later question."
    if os.path.lexists(folder := path / "metadata") and (folder.is_symlink() or not folder.is_dir()):
        return 'The deposit holds something named "metadata" that is not a folder.'
    return ""


def _is_plain_folder(instance: Instance, unit: UnitRow) -> bool:
    declared = unit.state.variables.get(variables.TRANSFER_TYPE.name, "")
    top, single = listing_of(instance.home.path / unit.path)(""), variables.DELIVERED_AS_FILE.of(unit.state)
    packed = bool(kinds.archive_in(declared, top, single, instance.settings.processing_xml_file))
    return kinds.transfer_type(declared, top, packed) is TransferType.STANDARD


def description_of(instance: Instance, unit: UnitRow) -> dict[str, list[str]]:
    """What the form has said so far, by element. As in the METS, a later value replaces an earlier one."""
    said = _said_in(instance, unit, [*_earlier_folders(unit), "metadata"])
    values = {name: said.get(f"dc.{name}", []) for name in ELEMENTS}
    return {name: list(map(str, v if isinstance(v, list) else [v])) for name, v in values.items()}


def _earlier_folders(unit: UnitRow) -> list[str]:
    """Where metadata lies that has been moved out of the unit's metadata/ folder."""
    folders = (variables.TRANSFER_METADATA.of(unit.state), variables.ADDED_METADATA.of(unit.state))
    return [folder for folder in folders if folder not in ("", "metadata")]


def _said_in(instance: Instance, unit: UnitRow, folders: list[str]) -> dict[str, object]:
    said: dict[str, object] = {}
    for folder in folders:
        said |= _read(instance, instance.home.path / unit.path / folder / _FORM_FILE)
    return said


def _read(instance: Instance, path: Path) -> dict[str, object]:
    """Read a dc.json. It counts as empty if it is missing, or is not as the form writes it."""
    try:
        if path.resolve() != path or not path.is_file():
            return {}
        with path.open("rb") as stream:
            said = json.loads(stream.read(instance.settings.limits.control_file_bytes))
    except (OSError, ValueError, RecursionError):
        return {}
    return said if isinstance(said, dict) else {}


async def describe(instance: Instance, unit: UnitRow, description: dict[str, list[str]]) -> None:
    def write(draft: Path) -> None:
        path = instance.home.path / unit.path / "metadata" / _FORM_FILE
        earlier = _read(instance, path)
        if not earlier and os.path.lexists(path) and path.lstat().st_size > len("{}"):
            raise ConflictError("The deposit came with a metadata/dc.json that this form cannot edit.")
        said = earlier | {f"dc.{name}": values for name, values in description.items()}
        # An empty element is written only to take back what the form said at an earlier stage.
        before = _said_in(instance, unit, _earlier_folders(unit))
        kept = {key: value for key, value in said.items() if value or before.get(key)}
        (draft / _FORM_FILE).write_text(json.dumps(kept, indent=1))
        flush(draft / _FORM_FILE)

    await _add(instance, unit, write)


async def add_files(instance: Instance, unit: UnitRow, sources: Sequence[Source]) -> None:
    def copy(draft: Path) -> None:
        for source in sources:
            if not isinstance(source, Path):
                source.fetch_into(draft)
            elif instance.home.path.is_relative_to(source):
                raise UsageError(f"The folder {printable(str(source))} contains the home.")
            else:
                copy_tree_verified(source, draft / source.name)
        if link := next((path for path, entry in walk(draft) if entry.is_symlink()), None):
            raise UsageError(f"{printable(link)} is a symbolic link, which cannot be added as metadata.")

    await _add(instance, unit, copy)


async def _add(instance: Instance, unit: UnitRow, fill: Callable[[Path], None]) -> None:
    """The files are made ready elsewhere, and go in while nobody can answer the unit's question."""
    permission.require(Role.ARCHIVIST, "add metadata")
    draft = instance.home.tmp / f"metadata-{uuid.uuid4()}"
    try:
        await _require_open(instance, unit)
        draft.mkdir()
        await asyncio.to_thread(fill, draft)
        paths = [f"metadata/{name}" for name in os.listdir(draft)]
        async with instance.database.transaction() as transaction:
            unit = await units.get_to_change(transaction, unit.id)
            await _require_open(instance, unit)
            await asyncio.to_thread(_move_in, draft, instance.home.path / unit.path / "metadata")
            # The next scan makes a new row for a file that has been written again.
            await files.set_state(transaction, unit.id, paths, FileState.REPLACED)
            await activity.record(transaction, "added metadata to the deposit", unit, ", ".join(paths))
    except OSError as error:
        raise UsageError(f"The metadata cannot be added ({describe_os_error(error)}).") from None
    finally:
        await asyncio.to_thread(remove_tree, draft)


async def _require_open(instance: Instance, unit: UnitRow) -> None:
    if reason := await asyncio.to_thread(obstacle, instance, unit):
        raise ConflictError(reason)


def _move_in(draft: Path, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for entry in draft.iterdir():
        entry.replace(folder / entry.name)
    flush(folder)
