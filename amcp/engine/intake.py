"""Making a unit: its row, its first variables and its answers given in advance."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from amcp.db import units, warnings
from amcp.db.connector import Transaction
from amcp.db.units import State, UnitRow
from amcp.engine.scanning import Fingerprint
from amcp.formats.processing_xml import Preset
from amcp.script.disk import unit_directory_name
from amcp.settings import Settings
from amcp.stores.sources import Source
from amcp.unit import variables
from amcp.unit.transfer_types import TransferType
from amcp.workflow.configurations import BUILT_IN
from amcp.workflow.graph import Graph
from amcp.workflow.model import WatchedDirectory
from amcp.workflow.presets import Layer, Presets, unusable_presets


@dataclass
class Order:
    """How new units are to be processed."""

    graph: Graph
    configuration: Layer
    flags: Sequence[Preset] = ()
    flags_source: str = "--set"
    own_replaces_named: bool = True
    """False for a source on the command line, whose own processingMCP.xml only goes first."""
    variables: dict[str, str] = field(default_factory=dict)
    """Such as transferType, accession and outputDirectory."""
    user: str = ""
    """The person who gives the order; empty for a watched directory, where nobody is known."""

    @property
    def presets(self) -> Presets:
        return Presets(
            Layer(self.flags_source, self.flags), None, self.configuration, self.own_replaces_named
        )

    @property
    def configuration_name(self) -> str:
        return self.configuration.name


def new_unit(
    settings: Settings, order: Order, *, name: str, chain: str, path: Path | None = None, unit_uuid: str = ""
) -> UnitRow:
    """A unit that starts at a chain. Without a path, the walker makes it an empty directory."""
    unit_uuid = unit_uuid or str(uuid.uuid4())
    first_values = {
        **order.graph.workflow.variables,
        **variables.TRANSFER_TYPE.entry(TransferType.UNSTATED),
        **variables.ACCESSION.entry(""),
        **variables.OUTPUT_DIRECTORY.entry(""),
        **variables.DELIVERED_AS_FILE.entry(False),
        **variables.SIP_TYPE.entry("SIP"),
        **variables.AIP_FILENAME.entry(""),
        **variables.CHECKSUM_ALGORITHM.entry(settings.checksum),
        **variables.CONFIGURATION_NAME.entry(order.configuration_name),
        **variables.STARTED_BY.entry(order.user),
        **variables.STARTED_AT.entry(datetime.now(UTC).isoformat(timespec="microseconds")),
        **order.variables,
    }
    return UnitRow(
        uuid=unit_uuid,
        type="Transfer",
        name=name,
        path=settings.home.relative(path or settings.home.processing / unit_directory_name(name, unit_uuid)),
        workflow=order.graph.digest,
        link_id=order.graph.resolve(chain),
        state=State(variables=first_values, presets=order.presets._asdict(), unmade=path is None),
    )


def unit_from_source(
    settings: Settings, order: Order, source: Source, name: str, seen: Fingerprint | None
) -> UnitRow:
    unit = new_unit(settings, order, name=name, chain=order.graph.start)
    unit.source, unit.path = str(source), f"{unit.path}.part"
    unit.state.variables |= variables.DELIVERED_AS_FILE.entry(source.is_file())
    unit.state.fingerprint = seen.digest if seen else ""
    return unit


def unit_from_drop(
    settings: Settings,
    order: Order,
    watched: WatchedDirectory,
    entry: Path,
    size: int = 0,
    unit_uuid: str = "",
) -> UnitRow:
    """For what lies in a watched directory. If its name ends in `unit_uuid`, the unit takes that UUID."""
    is_file = entry.is_file()
    name = (
        name_of(entry) if is_file else entry.name.removesuffix(f"-{unit_uuid}") if unit_uuid else entry.name
    )
    unit = new_unit(settings, order, name=name, chain=watched.chain, path=entry, unit_uuid=unit_uuid)
    unit.type, unit.state.entered_at, unit.state.size = watched.unit_type, unit.path, size
    unit.state.variables |= variables.DELIVERED_AS_FILE.entry(is_file) | watched.variables
    return unit


def name_of(source: Source) -> str:
    """A directory's name, or a file's without its extension; `.tar.gz` counts as one."""
    return (source.is_file() and source.stem.removesuffix(".tar")) or source.name


async def admit(transaction: Transaction, order: Order, unit: UnitRow) -> None:
    """Once this commits, the orchestrator will find the unit."""
    await units.remember_workflow(transaction, order.graph.digest, order.graph.document)
    await units.insert(transaction, unit)
    layers = [order.presets.flags]
    if order.configuration_name not in BUILT_IN:  # those answer the stock workflow, and suit any other
        layers.append(order.configuration)
    unusable = [("configuration", text) for layer in layers for text in unusable_presets(order.graph, layer)]
    await warnings.add(transaction, unit.id, unusable)
