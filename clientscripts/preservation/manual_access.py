"""Access copies that were made by hand. One may be a redaction, so no rule takes its place unasked."""

from collections.abc import Iterator

from amcp.delivery.pairing import is_table, pair_up
from amcp.formats.controlfiles.paths import containers_of, delivered_name
from amcp.formats.controlfiles.unit import contents_of
from amcp.formats.problems import Problems, Refusal
from amcp.formats.text import mentions
from amcp.script import File, History, Task
from amcp.unit import variables
from amcp.unit.events import MANUAL_ACCESS_DETAIL, EventType
from amcp.unit.facts import ACCESS_WITHHELD, Outcome, outcome_fact
from amcp.unit.folders import ACCESS, DOCUMENTATION, MANUAL, is_ready_made

_GROUP = "access copies made by hand"


def record_manual_access(task: Task, original: File, copy: File) -> None:
    """The copy goes to the DIP, so this event is all that the AIP will know of it."""
    note = f"{delivered_name(copy)} ({copy.algorithm} {copy.checksum}), which is not kept in the AIP"
    task.event(original, EventType.NORMALIZATION, detail=MANUAL_ACCESS_DETAIL, note=note)


def was_altered_by_hand(history: History) -> bool:
    """Whether the file has, or once had, an access copy made by hand that is not simply its own bytes."""
    return any(
        event.detail == MANUAL_ACCESS_DETAIL and f" {history.file.checksum})" not in event.note
        for event in history.events
    )


def withhold_earlier(task: Task) -> None:
    """On a re-ingest, keep the rules from the files whose access copies an earlier ingest was given."""
    originals = {
        history.file.uuid: history.file for history in task.history() if was_altered_by_hand(history)
    }
    for original, copy in _unrecorded(task):
        if original.uuid not in originals and copy.checksum != original.checksum:
            record_manual_access(task, original, copy)
            originals[original.uuid] = original
    reason = "its access copy was made by hand, perhaps to redact it, and the AIP does not hold that copy"
    for file in task.files() if originals else ():
        if file.uuid in originals or (file.use == "service" and file.source_uuid in originals):
            _withhold(task, file, reason)
    withhold_relatives(task, list(originals.values()))


def withhold_relatives(task: Task, originals: list[File]) -> None:
    """The same content lies in the archive files around these originals, and in their members."""
    names = {delivered_name(original) for original in originals}
    around = {container: name for name in names for container in containers_of(name)}
    for file in task.files() if names else ():
        if file.use != "original" or (name := delivered_name(file)) in names or is_ready_made(file):
            continue
        if name in around:
            _withhold(task, file, f"it holds {around[name]}, whose access copy was made by hand")
        elif package := next((each for each in containers_of(name) if each in names), ""):
            _withhold(task, file, f"it was unpacked from {package}, whose access copy was made by hand")


def settle(task: Task) -> None:
    """Say which files are left out of the DIP. With the argument `yes`, let the rules copy them instead."""
    for file, _, facts in task.history():
        outcome = Outcome.among(facts, "access")
        if not (reason := facts.get(ACCESS_WITHHELD)) or (outcome and outcome.derivative):
            continue
        if task.arguments == ["yes"]:
            task.fact(file, outcome_fact("access"), "")
            task.warn(f"{delivered_name(file)}: goes into the DIP as asked, although {reason}.", _GROUP)
        else:
            Outcome("manual").record(task, file, "access")
            advice = "normalize=manual takes a new one, and replace_manual_access=yes uses the original"
            task.warn(f"{delivered_name(file)}: is left out of the DIP, because {reason}; {advice}.", _GROUP)


def _withhold(task: Task, file: File, reason: str) -> None:
    task.fact(file, ACCESS_WITHHELD, reason)
    Outcome("manual").record(task, file, "access")
    variables.HAS_WITHHELD_ACCESS.set(task, True)


def _unrecorded(task: Task) -> Iterator[tuple[File, File]]:
    """Each original with its access copy, in an AIP that has no event for them.

    Its transfer METS still lists the copies, so they are paired again as they were then.
    """
    from amcp.formats.mets.reader import MetsError, read_mets

    for path in (task.unit.path / DOCUMENTATION).glob("transfer-*/METS.xml"):
        if not mentions(path, f'"{ACCESS}/', f'"{MANUAL}/'):
            continue
        try:
            delivered = [
                each.file for each in read_mets(path) if each.kind == "file" and is_ready_made(each.file)
            ]
            yield from _paired_again(task, delivered)
        except (MetsError, Refusal) as error:
            cause = f"cannot tell which access copies were made by hand ({str(error).rstrip('.')})"
            task.warn(f"{path.relative_to(task.unit.path)}: {cause}.")


def _paired_again(task: Task, delivered: list[File]) -> Iterator[tuple[File, File]]:
    uuids = {file.uuid for file in delivered}
    kept = {file.uuid: file for file in task.files() if file.uuid in uuids}
    gone = [file for file in delivered if file.uuid not in kept]
    contents = contents_of(task)._replace(
        files=lambda: (file for files in (task.files(), gone) for file in files),
        directories=tuple,
        location=lambda file: task.unit.path / kept.get(file.uuid, file).path,
    )
    tables = [file for file in delivered if is_table(file) and file.uuid in kept]
    for pair in pair_up(
        contents, [*(file for file in gone if not is_table(file)), *tables], task.site, Problems()
    ):
        if pair.use == "access":
            yield pair.original, pair.derivative
