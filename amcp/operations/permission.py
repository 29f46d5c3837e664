"""Who is asking for an operation, and whether their role allows it. Each operation asks for itself.

A command has no role. Whoever can run one can also change the home's files and its database.
"""

import getpass
from contextvars import ContextVar
from typing import NamedTuple

from amcp.db.users import Role
from amcp.errors import NotAllowedError


class Caller(NamedTuple):
    name: str
    role: Role | None
    """None for someone who has not signed in."""


STRANGER = Caller("", None)

_caller: ContextVar[Caller | None] = ContextVar("caller", default=None)
_NEEDED = {Role.VIEWER: "a user", Role.ARCHIVIST: "an archivist or an admin", Role.ADMIN: "an admin"}


def act_for(caller: Caller) -> None:
    """It holds for the rest of this task, and for the tasks and threads that this one starts."""
    _caller.set(caller)


def has_role(role: Role) -> bool:
    """Whether the caller has this role or a higher one."""
    caller, ranks = _caller.get(), list(Role)
    return caller is None or (caller.role is not None and ranks.index(caller.role) >= ranks.index(role))


def require(role: Role, deed: str) -> None:
    """`deed` finishes the sentence "Only an admin can"."""
    if not has_role(role):
        raise NotAllowedError(f"Only {_NEEDED[role]} can {deed}.")


def caller_name() -> str:
    """The user's name; for a command, that of the account that runs it. Empty if there is none."""
    if caller := _caller.get():
        return caller.name
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's arbitrary user id has no name
        return ""


def is_from_a_command() -> bool:
    return _caller.get() is None
