"""Read the text in a file, or in its preservation copy if there is no rule for the file itself."""

from amcp.policy.model import CommandError
from amcp.policy.reading import policy_of
from amcp.script import Task
from amcp.unit.events import EventType
from amcp.unit.facts import Outcome
from amcp.unit.folders import OCR
from clientscripts.preservation.derivatives import Place, add_derivative, make
from clientscripts.preservation.rules import applicable, count, give_up, with_commands


def run(task: Task) -> None:
    policy, file = policy_of(task), task.file
    rules, source = applicable(task, policy, "transcription"), ""
    if not rules and (copy := Outcome.among(task.facts, "preservation")) and copy.path:
        rules, source = with_commands(policy, policy.rules_for("transcription", copy.format)), copy.path
    made: set[str] = set()
    for number, (rule, _) in enumerate(rules):
        place = Place(OCR, postfix=f"-{file.uuid}" + (f"-{number}" if number else ""))
        try:
            product = make(task, policy, rule, place, source)
        except CommandError as error:
            count(task, rule, succeeded=False)
            give_up(task, f"{file.path} was not transcribed, because {error}.", error)
            continue
        count(task, rule, succeeded=True)
        detail = f'{product.detail}; rule="{rule.name}"'
        for temporary, path in product.files:
            # An earlier ingest's text may have been corrected by hand.
            if path in made or (task.unit.path / path).exists():
                task.write(f"{path} is there already, and is kept.\n")
            elif temporary.stat().st_size < 1024 and not temporary.read_bytes().strip():
                task.event(
                    file,
                    EventType.TRANSCRIPTION,
                    detail=detail,
                    outcome="not transcribed",
                    note="No text was found.",
                )
            else:
                made.add(path)
                event = task.event(
                    file, EventType.TRANSCRIPTION, detail=detail, outcome="transcribed", note=path
                )
                add_derivative(task, policy, rule, temporary, path, uuid="", use="text/ocr", event=event)
