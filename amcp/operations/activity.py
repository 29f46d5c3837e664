"""Keeping and reading the log of who did what."""

import time

from amcp.db import activity
from amcp.db.activity import Entry
from amcp.db.connector import Database, Reader, Transaction
from amcp.db.packages import PackageRow
from amcp.db.units import UnitRow
from amcp.db.users import Role
from amcp.operations import permission


async def record(
    where: Transaction | Database, deed: str, subject: UnitRow | PackageRow | str = "", detail: str = ""
) -> None:
    """Note what the caller has done. Give the transaction of the change itself, if it has one."""
    if isinstance(where, Database):
        async with where.transaction() as transaction:
            await record(transaction, deed, subject, detail)
        return
    user = permission.caller_name()
    if permission.is_from_a_command():
        user = f"{user or 'someone'} (command line)"
    entry = Entry(time.time(), user, deed, "other", "", subject if isinstance(subject, str) else "", detail)
    if not isinstance(subject, str):
        entry = entry._replace(
            subject_type="deposit" if isinstance(subject, UnitRow) else "package",
            subject_uuid=subject.uuid,
            subject_name=subject.name if isinstance(subject, UnitRow) else subject.shown_name,
        )
    await activity.add(where, entry)


async def read(reader: Reader, user: str = "", *, limit: int, offset: int = 0) -> tuple[list[Entry], int]:
    """A page of the log, newest first, and how many entries there are in all."""
    permission.require(Role.ADMIN, "read the log of activity")
    return await activity.page(reader, user, limit, offset), await activity.count(reader, user)
