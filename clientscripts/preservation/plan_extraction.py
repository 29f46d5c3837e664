"""Packages are unpacked in rounds, a level of nesting each, so members are scanned before they are opened.

The limits hold for all the rounds together: each shares out what the earlier ones have left.
"""

from amcp.policy.reading import policy_of
from amcp.script import GIB, Task
from amcp.unit import variables
from amcp.unit.extraction_round import Round
from amcp.unit.folders import is_ready_made


def find(task: Task) -> None:
    """Runs on the files of a format that has a rule."""
    if task.file.number > variables.EXTRACTION_ROUND.of(task.unit).last and not is_ready_made(task.file):
        variables.HAS_PACKAGES.set(task, True)


def run(task: Task) -> None:
    policy, limits, earlier = policy_of(task), task.site.limits, variables.EXTRACTION_ROUND.of(task.unit)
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
    variables.EXTRACTION_ROUND.set(task, planned)
    variables.HAS_PACKAGES.set(task, False)
