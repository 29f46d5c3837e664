"""Put the AIP, its DIP and their replicas in their locations: all of them, or none.

The arguments name the AIP's location and the DIP's, each by URI, UUID or name; empty means the default.
"""

from amcp.script import Task
from amcp.stores.staging import staged
from clientscripts.storage import storing


def run(task: Task) -> int | None:
    if storing.must_verify_again(task):
        return storing.VERIFY_AGAIN
    aip_location, dip_location, *_ = *task.arguments, "", ""
    variables = task.unit.variables
    with staged(task) as staging:
        packages = storing.store_bag(task, staging, "AIP", aip_location)
        if variables.get("hasDIP") == "yes" and variables.get("store_dip") == "store":
            packages += storing.store_dip(task, staging, dip_location)
    storing.remember(task, packages)
    return None
