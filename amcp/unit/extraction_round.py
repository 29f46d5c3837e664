"""One round of unpacking, which takes one level of nested packages."""

from typing import NamedTuple

from amcp.script import File, Limits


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

    def limits_for(self, package: File, limits: Limits) -> Limits:
        """A delivered package has the site's limits; a nested one, its share of what is left."""
        if self.depth <= 1:
            return limits
        share = max(package.size / (self.packed_bytes or 1), 1 / self.packages)
        return limits._replace(
            package_members=min(limits.package_members, int(self.members_left * share)),
            package_bytes=min(limits.package_bytes, int(self.bytes_left * share)),
        )
