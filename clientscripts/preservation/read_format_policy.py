"""Set, for each purpose, the formats that have a rule, so that a link visits only those files.

Tools are not looked for here: the tasks may run on other machines.
"""

from amcp.policy.reading import policy_of
from amcp.script import Task
from amcp.unit import variables
from amcp.unit.folders import READY_MADE


def run(task: Task) -> None:
    policy = policy_of(task)
    for purpose, variable in variables.FORMATS_WITH_RULES.items():
        variable.set(task, ["*"] if policy.default_rules(purpose) else policy.formats_with_rules(purpose))
    variables.BATCH_PRESERVATION_FORMATS.set(task, policy.formats_with_batch_command("preservation"))
    variables.BATCH_ACCESS_FORMATS.set(task, policy.formats_with_batch_command("access"))
    variables.OWN_THUMBNAIL_FORMATS.set(task, policy.formats_with_rules("thumbnail"))
    variables.HAS_READY_MADE.set(task, any((task.unit.path / name).is_dir() for name in READY_MADE))
