"""Complete the DIP around its access copies, or set it aside."""

import shutil
from html import escape
from pathlib import Path

from amcp.script import Task
from amcp.unit.folders import CONFIGURATION, DIP, OCR, THUMBNAILS, mets_name
from amcp.unit.names import free_name


def run(task: Task) -> None:
    root, mets = task.unit.path, mets_name(task.unit)
    task.place(Path(shutil.copy2(root / mets, task.temporary_path())), f"{DIP}/{mets}")
    for folder, name in ((THUMBNAILS, "thumbnails"), (OCR, "OCRfiles")):
        if (root / folder).is_dir():
            task.place(shutil.copytree(root / folder, task.temporary_path()), f"{DIP}/{name}")
    configuration = task.temporary_path()
    configuration.write_text(_answers_as_xml(task), encoding="utf-8")
    task.place(configuration, f"{DIP}/{CONFIGURATION}")


def reject(task: Task) -> None:
    """It is moved and not deleted, because ready-made access copies are in no other package."""
    target = task.site.home / "rejected" / f"{task.unit.path.name}-DIP"
    task.move(
        DIP, str(target.with_name(free_name(target.name, lambda name: target.with_name(name).exists())))
    )
    task.set_variable("hasDIP", "")


def _answers_as_xml(task: Task) -> str:
    """The decisions as they were really made, wherever each answer came from."""
    choices = {answer.link_uuid: answer.option_uuid for answer in task.unit.answers}
    lines = [
        f"    <preconfiguredChoice><appliesTo>{escape(link)}</appliesTo>"
        f"<goToChain>{escape(option)}</goToChain></preconfiguredChoice>\n"
        for link, option in choices.items()
        if link and option
    ]
    body = f"  <preconfiguredChoices>\n{''.join(lines)}  </preconfiguredChoices>\n"
    return f"<processingMCP>\n{body}</processingMCP>\n"
