"""Write metadata/submissionDocumentation/METS.xml: the registered files, and what has been done to them."""

import os

from amcp.delivery.backlog_note import Note, write_note
from amcp.formats.controlfiles.unit import read_control_files, removed_files
from amcp.formats.mets.contents import Contents
from amcp.formats.mets.output import HashedOutput
from amcp.formats.mets.writer import TransferWriter
from amcp.script import Task
from amcp.unit import variables
from amcp.unit.folders import BACKLOG_NOTE, TRANSFER_METS, free_path, transfer_mets_uuid
from amcp.unit.made_files import place_file


def run(task: Task) -> None:
    unit = task.unit
    uuid = transfer_mets_uuid(unit)
    contents = Contents(
        task.files(), task.directories(), lambda file: bool(file.use) and file.path != TRANSFER_METS
    )
    control = read_control_files(
        task, removed=removed_files(task), wanted=("rights.csv", "identifiers.json").__contains__
    )
    with HashedOutput(task.temporary_path(), variables.CHECKSUM_ALGORITHM.of(unit)) as output:
        TransferWriter(task, contents, control, output).write()
    if os.path.lexists(unit.path / TRANSFER_METS) and not any(file.uuid == uuid for file in task.files()):
        aside = free_path(unit, TRANSFER_METS)
        task.move(TRANSFER_METS, aside)
        task.warn(f"{TRANSFER_METS}: is kept as {aside}, because the transfer METS takes its name.")
    place_file(task, output.path, TRANSFER_METS, output.checksum, uuid)
    if any(answer.option == "backlog" for answer in unit.answers):
        _leave_note(task)


def _leave_note(task: Task) -> None:
    path = task.unit.path / BACKLOG_NOTE
    if os.path.lexists(path) and not Note(path, task.unit.uuid).deposit:
        task.move(BACKLOG_NOTE, free_path(task.unit, BACKLOG_NOTE))
    note = task.temporary_path()
    write_note(task, note)
    place_file(task, note, BACKLOG_NOTE)
