"""Starting a deposit from a folder or file that is given by its path."""

import asyncio
import os
import stat
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import NamedTuple

from amcp.db import units
from amcp.db.connector import Transaction
from amcp.db.units import Status, UnitRow
from amcp.db.users import Role
from amcp.engine.intake import Order, admit, name_of, unit_from_source
from amcp.engine.scanning import fingerprint
from amcp.errors import ConflictError, UsageError
from amcp.home import Home
from amcp.operations import activity, permission, steering
from amcp.operations.instance import Instance
from amcp.script.text import printable
from amcp.settings import Settings
from amcp.stores.medium import is_url
from amcp.stores.sources import BucketSource, Source
from amcp.unit.variables import ACCESSION, OUTPUT_DIRECTORY, TRANSFER_TYPE
from amcp.workflow.configurations import load_name_or_file
from amcp.workflow.presets import Layer, Presets, parse_flags


class StartedDeposit(NamedTuple):
    unit: UnitRow
    remark: str = ""
    """What the user should know about an earlier unit of the same source."""


def make_order(
    instance: Instance, configuration: str, flags: Sequence[str] = (), variables: dict[str, str] | None = None
) -> Order:
    """Say how new units are to be processed.

    `configuration` is a name or a file, and each flag is `DECISION=OPTION`.
    """
    named = load_name_or_file(instance.home, configuration, instance.settings.limits)
    return Order(instance.graph, named, parse_flags(instance.graph, flags), variables=variables or {})


def source_named(settings: Settings, given: str, output: Path | None = None) -> Source:
    """A path or an `s3://` URL, if it can be taken at all. This blocks."""
    if not is_url(given):
        return check_source(settings.home, Path(given), output)
    settings.home.create()
    source = BucketSource.at(settings.site(), given.rstrip("/"))
    source.require()
    return source


def check_source(home: Home, source: Path, output: Path | None = None) -> Path:
    """The source's real path, if it can be taken at all."""
    shown, real = printable(str(source)), Path(os.path.realpath(source))
    try:
        mode = real.stat().st_mode
        if not stat.S_ISDIR(mode) and not stat.S_ISREG(mode):
            raise UsageError(f"The source {shown} is neither a folder nor a regular file.")
        os.close(os.open(real, os.O_RDONLY))
    except FileNotFoundError:
        raise UsageError(f"The source {shown} does not exist.") from None
    except OSError as error:
        raise UsageError(f"The source {shown} cannot be read: {error.strerror}.") from None
    if home.path.is_relative_to(real):
        raise UsageError(f"The source {shown} contains the home {home.path}; give another --home.")
    if output and output.is_relative_to(real):
        raise UsageError(f"The source {shown} contains the output folder {output}; give another --output.")
    if home.works_in(real):
        raise UsageError(
            f"The source {shown} lies in one of the home's working directories; move it out first."
        )
    return real


@asynccontextmanager
async def starting_units(instance: Instance) -> AsyncIterator[Transaction]:
    """The transaction in which to admit units. The orchestrator is told as soon as it commits."""
    permission.require(Role.ARCHIVIST, "start a deposit")
    async with instance.database.transaction() as transaction:
        yield transaction
    instance.wake()


async def submit_or_resume(
    instance: Instance, order: Order, source: Source, name: str, *, reconfigure: bool, in_charge: bool
) -> StartedDeposit:
    """Go on with the unfinished deposit of the same source, if there is one and the source is unchanged.

    `reconfigure` says that the user named the order's configuration. `in_charge` says that this process
    holds the lock, so that no unit is moving.
    """
    seen = await asyncio.to_thread(fingerprint, source)
    name, remark = name or name_of(source), ""
    for earlier in await units.begun_from(instance.database, str(source)):
        if earlier.name != name or not earlier.state.fingerprint:
            continue
        if not earlier.status.active:
            if earlier.state.fingerprint == seen.digest and _is_as_ordered(instance, earlier, order):
                return StartedDeposit(
                    earlier, f"The interrupted run of this source is finished: {earlier.uuid}."
                )
            continue
        if earlier.state.fingerprint == seen.digest:
            await _amend(instance, earlier, order, reconfigure=reconfigure, in_charge=in_charge)
            return StartedDeposit(earlier, _going_on(earlier, order))
        remark = printable(f"{source} has changed since {earlier.uuid} was begun; starting afresh.")
        try:
            await steering.cancel(instance, earlier, "The source changed before the deposit was finished.")
        except ConflictError:
            remark += " The earlier one was as good as stored, and is finished too."
    unit = unit_from_source(instance.settings, order, source, name, seen)
    async with starting_units(instance) as transaction:
        await admit(transaction, order, unit)
        await activity.record(transaction, "started the deposit", unit, unit.source)
    return StartedDeposit(unit, remark)


def _is_as_ordered(instance: Instance, unit: UnitRow, order: Order) -> bool:
    same_place = OUTPUT_DIRECTORY.of(unit.state) == OUTPUT_DIRECTORY.of(order)
    return same_place and (is_url(unit.aip) or (instance.home.path / unit.aip).exists())


async def mark_reported(instance: Instance, unit: UnitRow) -> None:
    """The user knows how it ended, so the same source again is meant as a new deposit."""
    if unit.state.fingerprint and not unit.status.active and not unit.status.ended_badly:
        async with steering.changing(instance, unit) as unit:
            unit.state.fingerprint = ""


def _going_on(earlier: UnitRow, order: Order) -> str:
    """Some of what was asked for this time comes too late."""
    flags = {ACCESSION.name: "--accession", TRANSFER_TYPE.name: "--type"}
    kept = [
        flag
        for name, flag in flags.items()
        if order.variables.get(name) not in ("", None, earlier.state.variables.get(name))
    ]
    kept += ["workflow"] * (order.graph.digest != earlier.workflow)
    remark = f" It keeps its {' and '.join(kept)}; cancel it to start afresh." if kept else ""
    return f"Going on with the deposit {earlier.uuid} that was begun earlier.{remark}"


async def _amend(
    instance: Instance, unit: UnitRow, order: Order, *, reconfigure: bool, in_charge: bool
) -> None:
    """What was said on this command line counts for the decisions that are still to come."""
    async with steering.changing(instance, unit) as unit:
        if unit.status is Status.WAITING or (in_charge and unit.status is Status.PROCESSING):
            flags = [*Presets.from_json(unit.state.presets).flags.presets, *order.flags]
            unit.state.presets["flags"] = Layer(order.flags_source, flags)
            if reconfigure:
                unit.state.presets["named"] = order.configuration
            if output := OUTPUT_DIRECTORY.of(order):
                unit.state.variables |= OUTPUT_DIRECTORY.entry(output)
            unit.status = Status.PROCESSING
