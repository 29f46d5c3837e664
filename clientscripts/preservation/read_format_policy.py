"""Set, for each purpose, the formats that have a rule, so that a link visits only those files.

Tools are not looked for here: the tasks may run on other machines.
"""

from amcp.policy.reading import policy_of
from amcp.script import Task
from amcp.unit.folders import READY_MADE

VARIABLES = {
    "extract": "ExtractFormats",
    "characterization": "CharacterizationFormats",
    "validation": "ValidationFormats",
    "policy_check": "PolicyCheckFormats",
    "preservation": "PreservationFormats",
    "access": "AccessFormats",
    "thumbnail": "ThumbnailFormats",
    "transcription": "TranscriptionFormats",
}


def run(task: Task) -> None:
    policy = policy_of(task)
    values = {
        name: "*" if policy.default_rules(purpose) else " ".join(policy.formats_with_rules(purpose))
        for purpose, name in VARIABLES.items()
    }
    values["OwnThumbnailFormats"] = " ".join(policy.formats_with_rules("thumbnail"))
    values["hasReadyMade"] = "yes" if any((task.unit.path / name).is_dir() for name in READY_MADE) else ""
    for name, value in values.items():
        if task.unit.variables.get(name) != value:
            task.set_variable(name, value)
