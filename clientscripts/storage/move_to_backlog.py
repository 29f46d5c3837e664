"""Put the bagged transfer and its replicas in the backlog: the location that is named, or the default."""

from amcp.script import Task
from amcp.stores import locks
from amcp.stores.staging import staged
from amcp.unit.exit_codes import NOT_READY
from clientscripts.storage import storing


def run(task: Task) -> int | None:
    if storing.must_verify_again(task):
        return NOT_READY
    with locks.holding(task.site.home, task.unit.current_uuid), staged(task) as staging:
        packages = storing.store_bag(task, staging, "transfer", next(iter(task.arguments), ""))
    storing.remember(task, packages)
    return None
