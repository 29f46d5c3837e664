"""Keeps what a release could import importable under the same name, after it has moved.

Sites' scripts and format policies name these modules. Nothing in amcp itself uses the old names.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType


def _all_in(module: str, names: str) -> dict[str, str]:
    return {name: f"{module}:{name}" for name in names.split()}


MOVED_MODULES = {
    "amcp.db.fixity": "amcp.db.fixity_checks",
    "amcp.storage": "amcp.holdings",
    "amcp.storage.fixity": "amcp.holdings.verification",
    "amcp.workflow.document": "amcp.formats.yaml_files",
    "clientscripts.archives": "amcp.formats.archives",
    "clientscripts.bags": "amcp.formats.bagit",
    "clientscripts.controlfiles": "amcp.formats.controlfiles",
    "clientscripts.controlfiles.text": "amcp.formats.text",
    "clientscripts.delivery": "amcp.delivery",
    "clientscripts.delivery.layout": "amcp.delivery.restructuring",
    "clientscripts.delivery.problems": "amcp.formats.problems",
    "clientscripts.mets": "amcp.formats.mets",
    "clientscripts.mets.shelf": "amcp.script.shelf",
    "clientscripts.names": "amcp.unit.names",
    "clientscripts.packaging.layout": "amcp.unit.made_files",
    "clientscripts.policy": "amcp.policy",
    "clientscripts.preservation.layout": "amcp.unit.folders",
    "clientscripts.safexml": "amcp.formats.safexml",
    "clientscripts.stores": "amcp.stores",
    "clientscripts.stores.layout": "amcp.stores.quad",
    "clientscripts.stores.origin": "amcp.unit.origin",
    "clientscripts.stores.storing": "clientscripts.storage.storing",
    "clientscripts.tools.probe": "amcp.script.tools",
    "clientscripts.transfer.fixity": "clientscripts.transfer.digests",
}
"""A package takes its modules along, but for those that have a line of their own."""

MOVED_NAMES: dict[str, dict[str, str]] = {
    "amcp.cli.doctor": _all_in("amcp.operations.diagnosis", "Finding"),
    "amcp.cli.foreground": {"see_through": "amcp.cli.foreground:run_to_completion"},
    "amcp.db.units": {"Setback": "amcp.db.units:FailedStep"},
    "amcp.delivery.restructuring": _all_in("amcp.unit.folders", "SIP TRANSFER delivered_path original_name"),
    "amcp.engine.endings": {"note_setback": "amcp.engine.endings:note_failed_step"},
    "amcp.formats.controlfiles.folder": _all_in("amcp.delivery.misplaced", "warn_of_misplaced"),
    "amcp.operations.starting": {
        "Application": "amcp.operations.starting:TransferRequest",
        "apply_for": "amcp.operations.starting:request_transfer",
        "known_type": "amcp.unit.transfer_types:TransferType.parse",
    },
    "amcp.operations.submitting": {
        "Submission": "amcp.operations.submitting:StartedDeposit",
        "TRANSFER_TYPES": "amcp.unit.transfer_types:STATED_TYPES",
    },
    "amcp.stores.recognition": _all_in("amcp.stores.quad", "version_of"),
    "amcp.stores.staging": _all_in("amcp.script.disk", "make_folder"),
    "amcp.stores.quad": {
        **_all_in("amcp.stores.locations", "PURPOSE_CODES default_uri find_location location_uri"),
        **_all_in("amcp.stores.locations", "replica_uuid"),
        **_all_in("amcp.unit.folders", "pointer_name"),
    },
    "amcp.unit.made_files": {
        **_all_in("amcp.unit.folders", "BAG DIP DOCUMENTATION METADATA PAYLOAD_DIRECTORIES README"),
        **_all_in("amcp.unit.folders", "free_path mets_name"),
        "algorithm_of": "amcp.unit.variables:CHECKSUM_ALGORITHM.of",
    },
    "amcp.unit.origin": {"VARIABLE": "amcp.unit.origin:ORIGIN.name"},
    "amcp.web.api.parts": {"approval_of": "amcp.operations.steering:first_approval"},
    "amcp.web.pages.storage": _all_in(
        "amcp.web.pages.package",
        "Deletion Processing begin_reingest decide_deletion download_file download_mets download_package "
        "ingest_from_backlog package_page verify",
    ),
    "amcp.workflow.configurations": _all_in("amcp.formats.processing_xml", "parse_root parse_xml"),
    "clientscripts.media.images": {
        **_all_in("clientscripts.media.access_pictures", "THUMBNAIL to_icon to_jpeg to_thumbnail"),
        "viewable": "clientscripts.media.pillow_viewing:as_shown",
    },
    "clientscripts.media.transcoding": _all_in("clientscripts.media.access_recordings", "to_mp3 to_mp4"),
    "clientscripts.packaging.create_aip_mets": {"RUN_AGAIN": "amcp.unit.exit_codes:NOT_READY"},
    "clientscripts.packaging.create_transfer_mets": {"PATH": "amcp.unit.folders:TRANSFER_METS"},
    "clientscripts.preservation.characterize": {"FACT": "amcp.unit.facts:CHARACTERIZATION"},
    "clientscripts.preservation.derivatives": {
        **_all_in("amcp.unit.events", "MANUAL_DETAIL"),
        **_all_in("amcp.unit.facts", "Outcome outcome_fact"),
        "add_made_file": "amcp.unit.made_files:place_file",
    },
    "clientscripts.preservation.plan_extraction": {"VARIABLE": "amcp.unit.variables:EXTRACTION_ROUND.name"},
    "clientscripts.preservation.read_format_policy": {"VARIABLES": "amcp.unit.variables:FORMATS_WITH_RULES"},
    "clientscripts.preservation.rules": {"RULE_FACT": "amcp.unit.facts:RULE"},
    "clientscripts.storage.storing": {"VERIFY_AGAIN": "amcp.unit.exit_codes:NOT_READY"},
    "clientscripts.transfer.digests": _all_in("amcp.unit.events", "PROGRAM"),
}
"""By a module's present name, what has left it or been renamed, each as `module:name`."""


def present_name(module: str) -> str:
    """The name that a module has today."""
    package = module
    while package and package not in MOVED_MODULES:
        package = package.rpartition(".")[0]
    return MOVED_MODULES[package] + module[len(package) :] if package else module


class _Finder:
    """Stands before Python's own finders, which would take a leftover `__pycache__` for a package."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MOVED_NAMES:
            spec = PathFinder.find_spec(name, path)
            if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
                spec.loader = _LoaderWithMovedNames(name, spec.origin)
            return spec
        if not name.startswith(("amcp.", "clientscripts.")) or (present := present_name(name)) == name:
            return None
        from importlib.util import find_spec

        return ModuleSpec(name, _MovedModuleLoader()) if find_spec(present) else None  # type: ignore[arg-type]


class _MovedModuleLoader:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        present = import_module(present_name(module.__name__))
        if hasattr(present, "__path__"):  # a package stays itself, so that its modules are looked up here
            module.__path__ = []
        else:
            sys.modules[module.__name__] = present


class _LoaderWithMovedNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)

        def moved(name: str) -> object:
            if name not in MOVED_NAMES[self.name]:
                raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
            from pkgutil import resolve_name

            return resolve_name(MOVED_NAMES[self.name][name])

        vars(module)["__getattr__"] = moved


def install() -> None:
    sys.meta_path.insert(0, _Finder())
