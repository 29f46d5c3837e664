"""Put the AIP, its DIP and their replicas in their locations: all of them, or none.

The arguments name the AIP's location and the DIP's, each by URI, UUID or name; empty means the default.
"""

from amcp.script import Task
from amcp.stores import locks
from amcp.stores.staging import staged
from amcp.unit import variables
from amcp.unit.exit_codes import NOT_READY
from clientscripts.storage import storing


def run(task: Task) -> int | None:
    if storing.must_verify_again(task):
        return NOT_READY
    aip_location, dip_location, *_ = *task.arguments, "", ""
    with locks.holding(task.site.home, task.unit.current_uuid), staged(task) as staging:
        packages = storing.store_bag(task, staging, "AIP", aip_location)
        if variables.HAS_DIP.of(task.unit) and variables.STORE_DIP.of(task.unit) == "store":
            packages += storing.store_dip(task, staging, dip_location)
    storing.remember(task, packages)
    return None
