"""identifyFileFormat_v0.0 [COMMAND]: by the policy's cascade, or by one of its commands."""

from amcp.policy.identification import Identification, identify
from amcp.policy.reading import policy_of
from amcp.script import Failure, File, Task
from amcp.unit.events import EventType
from amcp.unit.folders import without_transfer_mets
from clientscripts.preservation.rules import give_up
from clientscripts.tools import siegfried

# Archivematica's workflows pass %IDCommand%, which is one of these unless a tool was chosen.
_CASCADE = ("", "True")
_SKIP = "False"


def prepare() -> None:
    siegfried.signatures()


def run(tasks: list[Task]) -> None:
    first = tasks[0]
    policy = policy_of(first)
    choice = first.arguments[0] if first.arguments else ""
    if choice == _SKIP:
        return
    if choice not in _CASCADE and choice not in policy.commands:
        raise Failure(f"The format policy has no identification command {choice!r}.")
    tasks = without_transfer_mets(tasks)
    root = str(first.unit.path)
    files = [task.file for task in tasks]
    results = identify(
        policy,
        [f"{root}/{file.path}" for file in files],
        [file.size for file in files],
        () if choice in _CASCADE else (choice,),
    )
    for task, file, result in zip(tasks, files, results, strict=True):
        if result.detail:
            id, name, version = result.format
            task.update(file, format_id=id, format_name=name, format_version=version)
            record_event(task, file, result)
        if result.problems and not result.format.id:
            sentence = f"{file.path} was not identified: {'; '.join(result.problems)}."
            if result.detail:
                task.warn(sentence)
            else:
                give_up(task, sentence)


def record_event(task: Task, file: File, result: Identification) -> None:
    task.event(
        file,
        EventType.FORMAT_IDENTIFICATION,
        detail=result.detail,
        outcome="Positive" if result.format.id else "Not identified",
        note=result.format.id or "No Matching Format",
    )
