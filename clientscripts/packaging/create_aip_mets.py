"""Write the AIP METS; or on a re-ingest, bring the one that the AIP has up to date.

A file without a record, such as one that a site's own step wrote, is registered first. A script cannot see
its own changes, so it then exits with 179, and its link leads back to itself.
"""

import re
from html import unescape

from amcp.formats.controlfiles.closures import warn_of_unused
from amcp.formats.controlfiles.model import PACKAGE, ControlData, Withdrawal
from amcp.formats.controlfiles.unit import read_control_files, removed_files
from amcp.formats.mets.contents import Contents
from amcp.formats.mets.output import HashedOutput
from amcp.formats.mets.sections import descriptions
from amcp.formats.mets.writer import AipWriter
from amcp.formats.problems import Problems
from amcp.script import Failure, File, Task
from amcp.unit import variables
from amcp.unit.exit_codes import NOT_READY
from amcp.unit.folders import mets_name
from amcp.unit.made_files import place_file
from clientscripts.packaging import move_added_metadata
from clientscripts.packaging.backlog_rights import add_backlog_rights
from clientscripts.packaging.inventory import take_inventory

_DC_TYPE = re.compile(r"<(?:[\w.-]+:)?type(?: [^>]*)?(?<!/)>([^<]+)")


def run(task: Task) -> int:
    for prepare in (move_added_metadata.run, take_inventory):
        prepare(task)
        if task.records or task.spill_path:
            print("Some files had no record or were out of place. The METS is written once that is mended.")
            return NOT_READY
    control = read_control_files(task, removed=removed_files(task))
    _report_late_problems(task, control)
    add_backlog_rights(task, control)
    _write(task, control)
    return 0


def _report_late_problems(task: Task, control: ControlData) -> None:
    """Report the problems in metadata that was added after the step that checks it."""
    late = Problems()
    if folder := variables.ADDED_METADATA.of(task.unit):
        for problem in control.problems:
            if problem.file.startswith(f"{folder}/"):
                late.add(problem)
    late.report(task, said=frozenset(task.warnings() if late.warnings else ()))


def _write(task: Task, control: ControlData) -> None:
    unit = task.unit
    contents = Contents(task.files(), task.directories(), _is_listed)
    document_empty_directories = variables.DOCUMENT_EMPTY_DIRECTORIES.of(unit)
    used: set[Withdrawal] = set()
    with HashedOutput(task.temporary_path(), variables.CHECKSUM_ALGORITHM.of(unit)) as output:
        if variables.REINGEST.of(unit):
            from amcp.formats.mets.parsing import MetsError
            from amcp.formats.mets.update import AipUpdater

            try:
                updater = AipUpdater(task, contents, control, output, unit.path / mets_name(unit))
                updater.update(document_empty_directories)
                used = updater.used_withdrawals
            except MetsError as error:
                raise Failure(f"{mets_name(unit)} cannot be updated: {error}.") from None
        else:
            AipWriter(task, contents, control, output).write(document_empty_directories)
    problems = Problems()
    warn_of_unused(control, used, problems)
    problems.report(task)
    place_file(task, output.path, mets_name(unit), output.checksum)
    if dublin_core := [found.xml for found in descriptions(control, PACKAGE) if found.type == "DC"]:
        variables.AIP_TYPE.set(task, _type_in("".join(dublin_core)))


def _type_in(dublin_core: str) -> str:
    found = _DC_TYPE.search(dublin_core)
    return unescape(found[1].strip()) if found else ""


def _is_listed(file: File) -> bool:
    return bool(file.use) and file.path.startswith("objects/")
