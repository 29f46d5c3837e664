"""Complete the DIP around its access copies, or set it aside."""

import shutil
from pathlib import Path

from amcp.formats.processing_xml import Preset, write_xml
from amcp.script import Task
from amcp.unit import variables
from amcp.unit.folders import CONFIGURATION, DIP, OCR, THUMBNAILS, mets_name
from amcp.unit.names import free_name


def run(task: Task) -> None:
    root, mets = task.unit.path, mets_name(task.unit)
    task.place(Path(shutil.copy2(root / mets, task.temporary_path())), f"{DIP}/{mets}")
    for folder, name in ((THUMBNAILS, "thumbnails"), (OCR, "OCRfiles")):
        if (root / folder).is_dir():
            task.place(shutil.copytree(root / folder, task.temporary_path()), f"{DIP}/{name}")
    configuration = task.temporary_path()
    configuration.write_bytes(_answers_as_xml(task))
    task.place(configuration, f"{DIP}/{CONFIGURATION}")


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
