"""Complete the DIP around its access copies, or set it aside."""

import os
import re
import shutil
from collections.abc import Iterator
from datetime import date
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from amcp.formats.controlfiles.closures import closures, in_words
from amcp.formats.controlfiles.model import Rights
from amcp.formats.controlfiles.paths import containers_of, delivered_name
from amcp.formats.controlfiles.unit import read_control_files
from amcp.formats.processing_xml import Preset, write_xml
from amcp.formats.text import mentions
from amcp.script import Task, printable, walk
from amcp.unit import variables
from amcp.unit.facts import ACCESS_WITHHELD, Outcome
from amcp.unit.folders import CONFIGURATION, DIP, DIP_OBJECTS, OCR, SIP, THUMBNAILS, TRANSFER, mets_name
from amcp.unit.names import free_name
from clientscripts.preservation.manual_access import was_altered_by_hand

CLOSED = "CLOSED.txt"

_UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


class _Closed(NamedTuple):
    name: str
    reasons: list[Rights]
    how: str = ""
    """How the DIP holds it, if not plainly."""


def run(task: Task) -> None:
    root, mets = task.unit.path, mets_name(task.unit)
    task.place(Path(shutil.copy2(root / mets, task.temporary_path())), f"{DIP}/{mets}")
    folders = [root / DIP_OBJECTS]
    redacted = _redacted(task)
    for folder, name in ((THUMBNAILS, "thumbnails"), (OCR, "OCRfiles")):
        if (root / folder).is_dir():
            folders.append(_copy_without(task, root / folder, redacted))
            task.place(folders[-1], f"{DIP}/{name}")
    _say_what_is_closed(task, folders, redacted)
    configuration = task.temporary_path()
    configuration.write_bytes(_answers_as_xml(task))
    task.place(configuration, f"{DIP}/{CONFIGURATION}")


def _redacted(task: Task) -> dict[str, str]:
    """The delivered names, by UUID, of the originals that the DIP shows only as someone chose."""
    return {
        history.file.uuid: delivered_name(history.file)
        for history in task.history()
        if (outcome := Outcome.among(history.facts, "access"))
        and outcome.outcome == "manual"
        and (was_altered_by_hand(history) or history.facts.get(ACCESS_WITHHELD))
    }


def _copy_without(task: Task, folder: Path, redacted: dict[str, str]) -> Path:
    """Thumbnails and OCR text are made from the original, so they could show what a copy leaves out."""

    def left_out(_: str, names: list[str]) -> list[str]:
        sources = {name: redacted[uuid] for name in names for uuid in _UUID.findall(name) if uuid in redacted}
        what = "thumbnail" if folder.name == THUMBNAILS else "OCR text"
        for source in sources.values():
            cause = "it shows the original, and not the access copy that was made by hand"
            task.warn(f"{source}: its {what} is left out of the DIP, because {cause}.", "left out of the DIP")
        return list(sources)

    return Path(shutil.copytree(folder, task.temporary_path(), ignore=left_out))


def _say_what_is_closed(task: Task, folders: list[Path], redacted: dict[str, str]) -> None:
    lines = [
        f"{name}: is closed today ({'; '.join(map(in_words, reasons))}), and the DIP holds it{how}."
        for name, reasons, how in chain(_closed_by_mets(task, folders, redacted), _closed_copies(task))
    ]
    for line in lines:
        task.warn(line, "closed files in the DIP")
    if lines:
        notice = task.temporary_path()
        heading = f"On {date.today()} these files were closed. The METS has the rights of those in the AIP."
        notice.write_text("".join(f"{printable(line)}\n" for line in [heading, "", *lines]), "utf-8")
        task.place(notice, f"{DIP}/{CLOSED}")


def _closed_by_mets(task: Task, folders: list[Path], redacted: dict[str, str]) -> Iterator[_Closed]:
    """Hold what the DIP has on disk against the rights that its own METS gives."""
    mets = task.unit.path / mets_name(task.unit)
    if not mentions(mets, "rightsMD"):
        return
    from amcp.formats.mets.reader import read_statements

    copied, shown = _uuids_in(folders[:1]), _uuids_in(folders)
    closed: dict[str, _Closed] = {}
    copied_names = set()
    for record, said in read_statements(mets):
        if record.file.uuid in copied:
            copied_names.add(said.delivered_name)
        if record.kind == "file" and (reasons := closures(said.rights)):
            closed[record.file.uuid] = _Closed(said.delivered_name, reasons)
    originals = {file.uuid: file.source_uuid for file in task.files() if file.use == "service"}
    for uuid, found in closed.items():
        if uuid in shown:
            yield found._replace(how=" as a copy made by hand" * (uuid in copied and uuid in redacted))
        elif package := next((each for each in containers_of(found.name) if each in copied_names), ""):
            yield found._replace(how=f" inside {package}")
        elif (original := originals.get(uuid, "")) in copied and original not in closed:
            yield found._replace(how=" or its original")  # a copy of either is named after the original


def _closed_copies(task: Task) -> Iterator[_Closed]:
    """Access copies that were made by hand are not in the METS, so only rights.csv can close them."""
    if any(file.use == "access" and file.original.startswith((TRANSFER, SIP)) for file in task.files()):
        rights = read_control_files(task, wanted="rights.csv".__eq__).rights
        for file in task.files() if rights else ():
            if file.use == "access" and (reasons := closures(rights.get(file.path, ()))):
                yield _Closed(delivered_name(file), reasons)


def _uuids_in(folders: list[Path]) -> set[str]:
    paths = (path for folder in filter(os.path.isdir, folders) for path, _ in walk(folder))
    return {uuid for path in paths for uuid in _UUID.findall(path)}


def reject(task: Task) -> None:
    """Move the DIP to rejected/. It is not deleted, because ready-made access copies are only there."""
    target = task.site.home / "rejected" / f"{task.unit.path.name}-DIP"
    task.move(
        DIP, str(target.with_name(free_name(target.name, lambda name: target.with_name(name).exists())))
    )
    variables.HAS_DIP.set(task, False)


def _answers_as_xml(task: Task) -> bytes:
    """The decisions as they were really made, wherever each answer came from."""
    choices = {answer.link_uuid: answer.option_uuid for answer in task.unit.answers}
    return write_xml((Preset(link, option), "") for link, option in choices.items() if link and option)
