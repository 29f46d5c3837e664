"""Checks, repairs and replication that a person begins, and that go on without them."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from typing import NamedTuple

from amcp.db.packages import PackageRow
from amcp.db.users import Role
from amcp.errors import AmcpError
from amcp.holdings import repair, replication, verification
from amcp.holdings.catalogue import Catalogue, require_on_disk
from amcp.operations import activity, permission
from amcp.script import counted, describe_os_error

log = logging.getLogger("amcp.web")

REPLICATION = "replication"
_QUICK_SECONDS = 2


class Result(NamedTuple):
    is_good: bool
    sentence: str


class Upkeep:
    """Each method waits a moment for the result. It returns None if the work is still going on."""

    def __init__(self) -> None:
        self.running: dict[str, asyncio.Task[Result]] = {}
        """By the package's UUID, or REPLICATION."""

    async def verify(self, catalogue: Catalogue, package: PackageRow) -> Result | None:
        """Check every version and replica of a package."""
        permission.require(Role.ARCHIVIST, "begin a fixity check")
        return await self._begin(catalogue, "checked", package, lambda: _verify(catalogue, package))

    async def repair(self, catalogue: Catalogue, package: PackageRow) -> Result | None:
        permission.require(Role.ARCHIVIST, "repair a package")
        return await self._begin(catalogue, "began a repair of", package, lambda: _repair(catalogue, package))

    async def replicate(self, catalogue: Catalogue) -> Result | None:
        permission.require(Role.ADMIN, "make replicas")
        return await self._begin(
            catalogue, "had the lacking replicas made", "", lambda: _replicate(catalogue)
        )

    def cancel(self) -> None:
        for task in self.running.values():
            task.cancel()

    async def _begin(
        self,
        catalogue: Catalogue,
        deed: str,
        subject: PackageRow | str,
        work: Callable[[], Coroutine[None, None, Result]],
    ) -> Result | None:
        key = REPLICATION if isinstance(subject, str) else subject.uuid

        async def run() -> Result:
            try:
                try:
                    result = await work()
                except (AmcpError, OSError) as error:
                    result = Result(
                        False, f"{describe_os_error(error)}." if isinstance(error, OSError) else str(error)
                    )
                    log.warning("%s", result.sentence)
                await activity.record(catalogue.database, deed, subject, result.sentence)
                return result
            finally:
                del self.running[key]

        if key not in self.running:
            self.running[key] = asyncio.create_task(run())
        done, _ = await asyncio.wait([self.running[key]], timeout=_QUICK_SECONDS)
        return done.pop().result() if done else None


async def _verify(catalogue: Catalogue, package: PackageRow) -> Result:
    require_on_disk(package)
    found = [await verification.verify(catalogue, copy) for copy in await catalogue.copies_of(package)]
    if bad := [fixity for fixity in found if not fixity.intact]:
        which = f"{len(bad)} of {len(found)} copies did not pass. " * (len(found) > 1)
        return Result(False, which + bad[0].message)
    return Result(True, f"Every file is intact{f', in all {len(found)} copies' * (len(found) > 1)}.")


async def _repair(catalogue: Catalogue, package: PackageRow) -> Result:
    outcomes = await repair.repair(catalogue, package, permission.caller_name())
    mended = sum(bool(outcome.repair and outcome.fixity.intact) for outcome in outcomes)
    done = f"{counted(mended, 'copy', 'copies')} mended. " * bool(mended)
    if bad := [outcome.fixity for outcome in outcomes if not outcome.fixity.intact]:
        return Result(False, f"{done}{counted(len(bad), 'copy', 'copies')} not intact. {bad[0].message}")
    return Result(True, f"{done}Every file is intact.")


async def _replicate(catalogue: Catalogue) -> Result:
    made, failed, first_error = 0, 0, ""
    async for result in replication.replicate(catalogue):
        made, failed = made + (not result.error), failed + bool(result.error)
        first_error = first_error or (result.error and f"{result.package.name}: {result.error}")
    sentence = f"{counted(made, 'replica')} made." if made or failed else "No replica was lacking."
    return Result(not failed, sentence + f" {failed:,} could not be made. {first_error}" * bool(failed))
