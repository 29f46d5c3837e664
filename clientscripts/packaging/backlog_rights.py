"""Rights that only the METS of a transfer in the backlog has, such as those typed into Archivematica."""

from amcp.formats.controlfiles.closures import is_same_statement
from amcp.formats.controlfiles.model import ControlData, Rights
from amcp.formats.controlfiles.paths import delivered_name
from amcp.formats.text import mentions
from amcp.script import Failure, Shelf, Task
from amcp.unit.folders import transfer_mets_uuid
from amcp.unit.origin import origin_of


def add_backlog_rights(task: Task, control: ControlData) -> None:
    """Add to `control` the statements of the transfer METS that its control files do not make."""
    origin, uuid = origin_of(task), transfer_mets_uuid(task.unit)
    files = task.files() if origin and origin.type == "transfer" else ()
    path = next((file.path for file in files if file.uuid == uuid), "")
    if not path or not mentions(task.unit.path / path, "rightsMD"):
        return
    from amcp.formats.mets.reader import MetsError, read_statements

    earlier: Shelf[Rights] = Shelf()
    try:
        for record, said in read_statements(task.unit.path / path):
            for rights in said.rights:
                earlier.add(record.file.uuid, rights)
    except MetsError as error:
        raise Failure(f"The rights in {path} cannot be read: {error}.") from None
    for file in task.files():
        stated = control.rights_of(file)
        if more := [old for old in earlier.all(file.uuid) if not any(_restates(new, old) for new in stated)]:
            control.rights.setdefault(file.path, []).extend(more)
            control.named_files.setdefault(delivered_name(file), []).append(file.path)


def _restates(new: Rights, old: Rights) -> bool:
    """Another system may have spelled the same row of rights.csv a little differently."""
    return new == old or (is_same_statement(new, old) and new.grant == old.grant and new.note == old.note)
