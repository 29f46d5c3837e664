"""Say whether a name below the directories in the arguments may need changing.

Listing them is far cheaper than reading the unit's records, which changing names has to do.
"""

from amcp.script import Task, walk
from amcp.unit import variables
from amcp.unit.names import is_plain


def run(task: Task) -> None:
    roots = (task.unit.path / root for root in task.arguments or ["objects"])
    plain = all(is_plain(path) for root in roots if root.is_dir() for path, _ in walk(root))
    variables.HAS_UNSAFE_NAMES.set(task, not plain)
