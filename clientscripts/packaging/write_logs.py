"""Write the AIP's README.html, and logs of its warnings, its decisions and the files that were removed."""

import json
import shutil
from collections.abc import Iterable, Iterator
from html import escape
from itertools import chain
from pathlib import Path
from string import Template

from amcp import __version__
from amcp.delivery.backlog_note import Note
from amcp.formats.mets.markup import now
from amcp.script import Task, printable
from amcp.unit import variables
from amcp.unit.folders import README, free_path
from amcp.unit.made_files import place_file


def run(task: Task) -> None:
    _write_readme(task)
    _write_log(task, "warnings.log", task.warnings())
    _write_log(task, "decisions.log", _decisions(task))
    _write_log(task, "removedFiles.log", _removed_files(task))
    if (configuration := task.unit.path / task.site.processing_xml_file).is_file():
        copy = Path(shutil.copy2(configuration, task.temporary_path()))
        place_file(task, copy, free_path(task.unit, f"logs/{configuration.name}"))


def _write_readme(task: Task) -> None:
    values = {
        "name": task.unit.name,
        "uuid": task.unit.current_uuid,
        "organization": task.site.organization,
        "date": now()[:10],
        "version": __version__,
        "algorithm": variables.CHECKSUM_ALGORITHM.of(task.unit),
    }
    template = Template(Path(__file__).with_name("readme.html").read_text(encoding="utf-8"))
    page = task.temporary_path()
    page.write_text(
        template.substitute({key: escape(printable(value)) for key, value in values.items()}), "utf-8"
    )
    place_file(task, page, README)


def _write_log(task: Task, name: str, lines: Iterable[str]) -> None:
    log = task.temporary_path()
    with log.open("w", encoding="utf-8") as stream:
        stream.writelines(f"{printable(line)}\n" for line in lines)
    if log.stat().st_size:
        # On a re-ingest, the logs of earlier runs keep their names.
        place_file(task, log, free_path(task.unit, f"logs/{name}"))


def _decisions(task: Task) -> Iterator[str]:
    for answer in task.unit.answers:
        who = f"{answer.given_by} ({answer.user})" if answer.user else answer.given_by
        choice = f"{answer.decision}={answer.option}: {answer.question} {answer.label}"
        yield f"{answer.time} {choice}. Answered by {who}."


def _removed_files(task: Task) -> Iterator[str]:
    """A JSON object each, which gives back every byte of a name."""
    removed = {history.file.uuid for history in task.removed()}
    before_the_backlog = (
        each for each in Note.in_sip(task).histories("removed") if each.file.uuid not in removed
    )
    for file, events, _ in chain(before_the_backlog, task.removed()):
        yield json.dumps(
            {
                "name": file.original,
                "uuid": file.uuid,
                "size": file.size,
                "algorithm": file.algorithm,
                "checksum": file.checksum,
                "events": [event._asdict() for event in events],
            }
        )
