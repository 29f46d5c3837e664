"""The entry point for scripts: all that a unit's control files say."""

from collections.abc import Callable
from pathlib import Path

from amcp.formats.bagit.tag_files import read_bag_info, read_declaration
from amcp.formats.controlfiles.elements import element_name
from amcp.formats.controlfiles.folder import CHECKSUM_LISTS, control_file_named, control_files_in, read_folder
from amcp.formats.controlfiles.model import ControlData, Field
from amcp.formats.controlfiles.paths import Contents, Files
from amcp.formats.controlfiles.source import NOT_IN_XML
from amcp.formats.problems import Refusal
from amcp.script import Task
from amcp.unit import variables
from amcp.unit.folders import BAG_TAG_FILES


def read_control_files(
    task: Task,
    files: Files | None = None,
    *,
    removed: Files = tuple,
    wanted: Callable[[str], bool] = lambda name: name not in CHECKSUM_LISTS,
) -> ControlData:
    """Read the transfer's control files, then those added to the SIP.

    The script reads "directories", and "files" unless it gives its own. `wanted` chooses among the
    control files by their usual names. Nothing is raised for a bad one: see the result's problems.
    """
    contents = contents_of(task, files, removed)
    data = ControlData()
    for folder, found in find_control_files(task).items():
        chosen = {name: path for name, path in found.items() if wanted(control_file_named(name) or name)}
        is_added = folder == variables.ADDED_METADATA.of(task.unit)
        read_folder(chosen, folder if is_added else "metadata", task.site, contents, data, revises=is_added)
    if wanted("bag-info.txt"):
        _read_bag_info(task, data)
    return data


def contents_of(task: Task, files: Files | None = None, removed: Files = tuple) -> Contents:
    """What the unit holds, for paths to be resolved against."""
    return Contents(
        variables.TRANSFER_FOLDER.of(task.unit) or task.unit.name,
        files or task.files,
        task.directories,
        removed,
        lambda file: task.unit.path / file.path,
        registered=task.unit.type != "Transfer",
    )


def removed_files(task: Task) -> Files:
    """The files that amcp took out, so that an entry for one is no error. The script reads "removed"."""
    return lambda: (history.file for history in task.removed())


def metadata_folders(task: Task) -> list[str]:
    delivered = variables.TRANSFER_METADATA.of(task.unit)
    return [delivered, *filter(None, [variables.ADDED_METADATA.of(task.unit)])]


def find_control_files(task: Task) -> dict[str, dict[str, Path]]:
    """The control files in each folder that has any."""
    return {
        folder: found
        for folder in metadata_folders(task)
        if (found := control_files_in(task.unit.path / folder))
    }


def _read_bag_info(task: Task, data: ControlData) -> None:
    root = task.unit.path
    # A SIP keeps its transfer's logs under the name that it keeps its metadata under.
    transfer = metadata_folders(task)[0].rpartition("/")[2]
    for folder in (root / BAG_TAG_FILES, root / f"logs/transfers/{transfer}/{BAG_TAG_FILES}"):
        if (folder / "bag-info.txt").is_file():
            try:
                declaration = read_declaration(folder, task.site.limits)
                fields = read_bag_info(folder, declaration, task.site.limits, data.problems)
            except Refusal as refusal:
                data.problems.add(refusal.problem._replace(severity="warning"))
                continue
            data.bag_info += [Field(_label(name), NOT_IN_XML.sub("\ufffd", value)) for name, value in fields]


def _label(name: str) -> str:
    """A field of bag-info.txt as an element's name. `Bagging-Date` keeps its hyphens."""
    first, *rest = name.split("-")
    return "-".join([element_name(first), *(element_name(part).lstrip("_") for part in rest)])
