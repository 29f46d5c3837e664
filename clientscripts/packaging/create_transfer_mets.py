"""Write metadata/submissionDocumentation/METS.xml: the registered files, and what has been done to them."""

import os

from amcp.script import Task
from amcp.script.identifiers import derive_uuid
from clientscripts.controlfiles.unit import read_control_files
from clientscripts.mets.contents import Contents
from clientscripts.mets.output import HashedOutput
from clientscripts.mets.writer import TransferWriter
from clientscripts.packaging.layout import algorithm_of, free_path, place_file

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
