"""Write the AIP METS; or on a re-ingest, bring the one that the AIP has up to date."""

from amcp.script import Failure, File, Task
from clientscripts.controlfiles.model import PACKAGE
from clientscripts.controlfiles.unit import read_control_files
from clientscripts.mets.contents import Contents
from clientscripts.mets.output import HashedOutput
from clientscripts.mets.writer import AipWriter
from clientscripts.packaging.layout import algorithm_of, mets_name, place_file


def run(task: Task) -> None:
    unit = task.unit
    control = read_control_files(task)
    contents = Contents(task.files(), task.directories(), _is_listed)
    document_empty_directories = unit.variables.get("normative_structmap") != "no"
    with HashedOutput(task.temporary_path(), algorithm_of(unit)) as output:
        if unit.variables.get("reingest"):
            from clientscripts.mets.parsing import MetsError
            from clientscripts.mets.update import AipUpdater

            try:
                updater = AipUpdater(task, contents, control, output, unit.path / mets_name(unit))
                updater.update(document_empty_directories)
            except MetsError as error:
                raise Failure(f"{mets_name(unit)} cannot be updated: {error}.") from None
        else:
            AipWriter(task, contents, control, output).write(document_empty_directories)
    place_file(task, output.path, mets_name(unit), output.checksum)
    if PACKAGE in control.descriptions:
        task.set_variable("AIPType", dict(control.descriptions[PACKAGE].dublin_core).get("dc:type", ""))


def _is_listed(file: File) -> bool:
    return bool(file.use) and file.path.startswith("objects/")
