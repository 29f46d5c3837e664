"""Packages are unpacked in rounds, a level of nesting each, so members are scanned before they are opened.

The limits hold for all the rounds together: each shares out what the earlier ones have left.
"""

import json
from typing import NamedTuple

from amcp.policy.reading import policy_of
from amcp.script import GIB, File, Limits, Task
from amcp.unit.folders import is_ready_made

VARIABLE = "extractionRound"


class Round(NamedTuple):
    depth: int = 0
    after: int = 0
    last: int = 0
    """Its packages are among the files whose numbers are past `after`, up to this one."""
    packages: int = 0
    packed_bytes: int = 0
    delivered_last: int = 0
    delivered_bytes: int = 0
    members_left: int = 0
    bytes_left: int = 0

    @classmethod
    def of(cls, task: Task) -> "Round":
        return cls(*json.loads(task.unit.variables.get(VARIABLE) or "[]"))

    def limits_for(self, package: File, limits: Limits) -> Limits:
        """A delivered package has the site's limits; a nested one, its share of what is left."""
        if self.depth <= 1:
            return limits
        share = max(package.size / (self.packed_bytes or 1), 1 / self.packages)
        return limits._replace(
            package_members=min(limits.package_members, int(self.members_left * share)),
            package_bytes=min(limits.package_bytes, int(self.bytes_left * share)),
        )


def find(task: Task) -> None:
    """Runs on the files of a format that has a rule."""
    if task.file.number > Round.of(task).last and not is_ready_made(task.file):
        task.set_variable("hasPackages", "yes")


def run(task: Task) -> None:
    policy, limits, earlier = policy_of(task), task.site.limits, Round.of(task)
    last = packages = packed_bytes = members = unpacked_bytes = total_bytes = 0
    for file in task.files():
        last = max(last, file.number)
        total_bytes += file.size
        if earlier.depth and file.number > earlier.delivered_last:
            members += 1
            unpacked_bytes += file.size
        if file.number > earlier.last and policy.rules_for("extract", file.format_id):
            packages += 1
            packed_bytes += file.size
    delivered_bytes = earlier.delivered_bytes if earlier.depth else total_bytes
    allowed_bytes = min(limits.package_bytes, max(GIB, delivered_bytes * limits.package_expansion))
    planned = Round(
        depth=earlier.depth + 1,
        after=earlier.last,
        last=last,
        packages=packages,
        packed_bytes=packed_bytes,
        delivered_last=earlier.delivered_last if earlier.depth else last,
        delivered_bytes=delivered_bytes,
        members_left=max(0, limits.package_members - members),
        bytes_left=max(0, allowed_bytes - unpacked_bytes),
    )
    task.set_variable(VARIABLE, json.dumps(planned))
    task.set_variable("hasPackages", "")
