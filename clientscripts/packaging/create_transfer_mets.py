"""Write metadata/submissionDocumentation/METS.xml: the registered files, and what has been done to them."""

import os

from amcp.formats.controlfiles.unit import read_control_files
from amcp.formats.mets.contents import Contents
from amcp.formats.mets.output import HashedOutput
from amcp.formats.mets.writer import TransferWriter
from amcp.script import Task, derive_uuid
from amcp.unit.folders import free_path
from amcp.unit.made_files import algorithm_of, place_file

PATH = "metadata/submissionDocumentation/METS.xml"


def run(task: Task) -> None:
    unit = task.unit
    uuid = derive_uuid(unit.uuid, "transfer METS")
    contents = Contents(task.files(), task.directories(), lambda file: bool(file.use) and file.path != PATH)
    control = read_control_files(task, wanted=("rights.csv", "identifiers.json").__contains__)
    with HashedOutput(task.temporary_path(), algorithm_of(unit)) as output:
        TransferWriter(task, contents, control, output).write()
    if os.path.lexists(unit.path / PATH) and not any(file.uuid == uuid for file in task.files()):
        aside = free_path(unit, PATH)
        task.move(PATH, aside)
        task.warn(f"{PATH}: is kept as {aside}, because the transfer METS takes its name.")
    place_file(task, output.path, PATH, output.checksum, uuid)
