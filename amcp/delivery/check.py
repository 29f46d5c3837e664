"""Everything that a run checks before its long work, done on a source where it lies."""

import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from amcp.delivery import kinds
from amcp.delivery.file_list import DIRECTORY, FileList
from amcp.delivery.members import Members, members_of, with_members
from amcp.delivery.misplaced import warn_of_misplaced
from amcp.delivery.pairing import pair_up
from amcp.delivery.restructuring import Listing, Move, listing_of, plan_layout
from amcp.delivery.survey import survey
from amcp.errors import UserFileError
from amcp.formats.bagit.validation import BagCheck
from amcp.formats.controlfiles.checksums import verify
from amcp.formats.controlfiles.closures import warn_of_unused
from amcp.formats.controlfiles.folder import CHECKSUM_LISTS, is_meant_as_control_file, read_folder
from amcp.formats.controlfiles.found_checksums import find_checksum_lists, read_found_lists
from amcp.formats.controlfiles.lookalikes import lookalike_by_header
from amcp.formats.controlfiles.model import ControlData
from amcp.formats.controlfiles.paths import Contents
from amcp.formats.problems import EMPTY_FILE, NO_FILES, REMOVABLE, Problems, Refusal
from amcp.formats.processing_xml import read_xml
from amcp.script import File, Shelf, Site, derive_uuid, hash_file
from amcp.unit.folders import is_ready_made
from amcp.unit.transfer_types import TransferType

_NAMESPACE = "00000000-0000-0000-0000-000000000000"  # readers of control files tell files apart by UUID

ConfigurationCheck = Callable[[Path, Problems], None]


@dataclass
class Findings:
    type: TransferType = TransferType.UNSTATED
    """Unstated if the check did not get that far."""
    files: int = 0
    size: int = 0
    problems: Problems = field(default_factory=Problems)


@dataclass
class _Delivery:
    """A folder, a single file or an archive, seen as the folder that a run would make of it."""

    name: str
    root: Path
    entries: FileList
    listing: Listing
    digests: Callable[[Path, list[str]], list[str]]
    members: Callable[[Path], Members]
    packed: bool = False
    lies_at: Shelf[str] = field(default_factory=Shelf)

    def path_of(self, file: File) -> str:
        """Where below the root a file really lies, whatever path a run would give it."""
        return self.lies_at.get(str(file.number)) or file.original


def check_source(
    source: Path, site: Site, declared_type: str = "", check_configuration: ConfigurationCheck | None = None
) -> Findings:
    """Find the problems that a run would meet in a source, without copying or changing it.

    `check_configuration` takes the place of the usual check of the transfer's processingMCP.xml.
    """
    findings = Findings()
    with tempfile.TemporaryDirectory(prefix="amcp-check-") as folder:
        scratch = Path(folder)
        try:
            declared = kinds.declared_type(declared_type)
            delivery = _open(source.resolve(), declared, site, scratch, findings.problems)
            findings.type = kinds.transfer_type(declared, delivery.listing(""), delivery.packed)
            is_bag = findings.type.is_bag
            if is_bag:
                _check_bag(delivery, site, findings.problems)
            moves = plan_layout(delivery.listing, is_bag, findings.problems, site.processing_xml_file)
            warn_of_misplaced(
                delivery.root, delivery.listing, is_bag, findings.problems, site.processing_xml_file
            )
            entries = FileList(
                scratch / "restructured", _restructured(delivery.entries, moves, delivery.lies_at)
            )
            _check_transfer(delivery, entries, site, findings, check_configuration, scratch)
        except Refusal as refusal:
            findings.problems.add(refusal.problem)
        except OSError as error:
            findings.problems.error(
                os.fsdecode(error.filename or source), f"cannot be read ({error.strerror})"
            )
    return findings


def _open(source: Path, declared: str, site: Site, scratch: Path, problems: Problems) -> _Delivery:
    surveyed = (
        File(number, "", entry.path, entry.path, DIRECTORY if entry.is_directory else "", entry.size)
        for number, entry in enumerate(survey(source, site.limits, problems))
        if entry.is_file or entry.is_directory
    )
    entries = FileList(scratch / "surveyed", surveyed)
    single = not source.is_dir()
    name = source.stem.removesuffix(".tar") if single else source.name
    root = source.parent if single else source
    listing: Listing = (lambda _: {source.name: False}) if single else listing_of(source)
    if archive := kinds.archive_in(declared, listing(""), single, site.processing_xml_file):
        from amcp.delivery.skimming import Skimmer

        skimmer = Skimmer(root / archive, site)
        folder, members, wrapper = skimmer.skim(scratch / "skimmed", problems)
        return _Delivery(
            wrapper or name,
            folder,
            members,
            listing_of(folder),
            skimmer.digests,
            skimmer.members,
            packed=True,
        )
    return _Delivery(
        name,
        root,
        entries,
        listing,
        lambda path, algorithms: hash_file(path, algorithms)[1],
        partial(members_of, limits=site.limits),
    )


def _check_bag(delivery: _Delivery, site: Site, problems: Problems) -> None:
    with BagCheck(delivery.root, site.limits, problems) as check:
        for file in delivery.entries if check.algorithms else ():
            if file.path.startswith("data/") and file.use != DIRECTORY:
                digests = _digests(delivery, file.path, check.algorithms, problems)
                check.see(file.path, file.size, dict(zip(check.algorithms, digests, strict=True)))
        check.finish()


def _digests(delivery: _Delivery, path: str, algorithms: list[str], problems: Problems) -> list[str]:
    try:
        return delivery.digests(delivery.root / path, algorithms)
    except OSError as error:
        problems.error(path, f"the file cannot be read ({error.strerror})")
        return ["unknown"] * len(algorithms)


def _restructured(entries: FileList, moves: Iterator[Move], lies_at: Shelf[str]) -> Iterator[File]:
    """The entries at the paths that the moves would give them.

    `lies_at` gets, by an entry's number, its present path if that is not the one it was delivered under.
    """
    delivered_at: dict[str, str] = {}
    moved_to: dict[str, str] = {}
    for move in moves:
        origin = _follow(move.path, delivered_at)
        delivered_at.pop(move.path, None)
        moved_to[origin] = move.to
        if move.to:
            delivered_at[move.to] = origin
    for entry in entries:
        if path := _follow(entry.path, moved_to):
            if entry.path != entry.original:
                lies_at.add(str(entry.number), entry.path)
            yield entry._replace(uuid=derive_uuid(_NAMESPACE, entry.path), path=path)


def _follow(path: str, moved: dict[str, str]) -> str:
    ancestor = path
    while ancestor and ancestor not in moved:
        ancestor = ancestor.rpartition("/")[0]
    return moved[ancestor] + path[len(ancestor) :] if ancestor else path


def _check_transfer(
    delivery: _Delivery,
    entries: FileList,
    site: Site,
    findings: Findings,
    check_configuration: ConfigurationCheck | None,
    scratch: Path,
) -> None:
    problems = findings.problems
    contents = Contents(
        delivery.name,
        lambda: (entry for entry in entries if entry.use != DIRECTORY),
        lambda: (entry._replace(use="") for entry in entries if entry.use == DIRECTORY),
        tuple,
        lambda file: delivery.root / delivery.path_of(file),
    )
    control_files = {}
    for file in contents.files():
        if file.name in site.removable_files:
            problems.warning(file.path, REMOVABLE)
            continue
        if not file.size and file.path.startswith(("objects/", "metadata/")):
            problems.warning(file.path, EMPTY_FILE)
        if contents.is_content(file):
            findings.files += 1
            findings.size += file.size
        elif file.path == site.processing_xml_file:
            (check_configuration or partial(_check_configuration, site))(contents.location(file), problems)
        elif file.path == f"metadata/{file.name}":
            location = contents.location(file)
            if is_meant_as_control_file(file.name) or lookalike_by_header(location):
                control_files[file.name] = location
    if not findings.files:
        problems.error(delivery.name, NO_FILES)

    def digests(file: File, algorithms: list[str]) -> list[str]:
        return _digests(delivery, delivery.path_of(file), algorithms, problems)

    # As in a run, checksums speak of the transfer as it came, and the rest of it once it is unpacked.
    data = ControlData(problems=problems)
    lists = {name: path for name, path in control_files.items() if name.lower() in CHECKSUM_LISTS}
    read_folder(lists, "metadata", site, contents, data)
    read_found_lists(find_checksum_lists(contents), site, contents, data)
    verify(data.checksums, digests, problems)
    unpacked = with_members(contents, delivery.members, site, scratch / "members", problems)
    others = {name: path for name, path in control_files.items() if name not in lists}
    read_folder(others, "metadata", site, unpacked, data)
    warn_of_unused(data, (), problems)
    ready_made = [
        file for file in contents.files() if is_ready_made(file) and file.name not in site.removable_files
    ]
    pair_up(
        unpacked,
        ready_made,
        site,
        problems,
        lambda one, other: one.size == other.size and digests(one, ["md5"]) == digests(other, ["md5"]),
    )


def _check_configuration(site: Site, path: Path, problems: Problems) -> None:
    try:
        read_xml(path, site.limits, site.processing_xml_file)
    except UserFileError as error:
        problems.error(error.file, error.cause, error.line)
