"""Making users, and telling whether a password, key or session is theirs."""

import asyncio
import hashlib
import hmac
import re
import secrets
import time
import unicodedata

from amcp.db import users
from amcp.db.connector import Database
from amcp.db.users import Role, User
from amcp.errors import ConflictError, NotFoundError, UsageError
from amcp.operations import activity, permission
from amcp.script.text import printable

SHORTEST_PASSWORD = 8
SESSION_SECONDS = 12 * 3600

# No colon or space, which would not survive `Authorization: ApiKey NAME:KEY`.
_NAME = re.compile(r"[\w.@+-]{1,150}")
_SCRYPT = (1 << 15, 8, 3)


async def add(
    database: Database,
    name: str,
    password: str | None = None,
    *,
    first: bool = False,
    role: Role = Role.ADMIN,
) -> str:
    """Returns the API key, which is not kept. With `first`, there must be no user yet."""
    permission.require(Role.ADMIN, "add a user")
    if not _NAME.fullmatch(name):
        raise UsageError(
            f'"{printable(name)}" cannot name a user: use up to 150 letters, digits and . @ + - _'
        )
    password_hash = "" if password is None else await _hash_new(password)
    key = _new_key()
    async with database.transaction() as transaction:
        if first and await users.every(transaction):
            raise ConflictError("The first account has been made already.")
        if not await users.add(transaction, name, password_hash, _digest(key), role):
            raise ConflictError(f'There is a user "{name}" already.')
        await activity.record(transaction, "added the user", name, role)
    return key


async def find(database: Database, name: str) -> User:
    if user := await _named(database, name):
        return user
    raise NotFoundError(f'There is no user "{printable(name)}"; `amcp user list` lists them.')


async def every(database: Database) -> list[User]:
    permission.require(Role.ADMIN, "see the users")
    return await users.every(database)


async def set_role(database: Database, user: User, role: Role) -> None:
    _require_other(user, "change a role")
    async with database.transaction() as transaction:
        await users.set_role(transaction, user, role)
        await activity.record(transaction, "changed the role of", user.name, f"from {user.role} to {role}")


async def remove(database: Database, user: User) -> None:
    _require_other(user, "remove a user")
    async with database.transaction() as transaction:
        await users.remove(transaction, user)
        await activity.record(transaction, "removed the user", user.name)


async def reset_password(database: Database, user: User, password: str) -> None:
    """For a colleague. One's own is changed only by giving the present one."""
    _require_other(user, "set another user's password")
    await set_password(database, user, password)


async def reset_key(database: Database, user: User) -> str:
    _require_other(user, "replace another user's key")
    return await replace_key(database, user)


def _require_other(user: User, deed: str) -> None:
    """An admin cannot demote or remove themselves, so the dashboard keeps one."""
    permission.require(Role.ADMIN, deed)
    if not permission.is_from_a_command() and user.name == permission.caller_name():
        raise ConflictError("You cannot do that to your own account; another admin can.")


def _require_own(user: User, deed: str) -> None:
    permission.require(Role.VIEWER if user.name == permission.caller_name() else Role.ADMIN, deed)


async def set_password(database: Database, user: User, password: str) -> None:
    _require_own(user, "set another user's password")
    password_hash = await _hash_new(password)
    async with database.transaction() as transaction:
        await users.set_password(transaction, user, password_hash)
        await activity.record(transaction, "set the password of", user.name)


async def replace_key(database: Database, user: User) -> str:
    _require_own(user, "replace another user's key")
    key = _new_key()
    async with database.transaction() as transaction:
        await users.set_key(transaction, user, _digest(key))
        await activity.record(transaction, "replaced the API key of", user.name)
    return key


async def with_key(database: Database, name: str, key: str) -> User | None:
    user = await _named(database, name)
    return user if user and hmac.compare_digest(user.key_hash, _digest(key)) else None


async def with_password(database: Database, name: str, password: str) -> User | None:
    """An unknown name takes as long as a wrong password."""
    user = await _named(database, name)
    if not user or not user.password_hash:
        await asyncio.to_thread(_hash, password, "", *_SCRYPT)
        return None
    _, cost, block, passes, salt, _ = user.password_hash.split("$")
    attempt = await asyncio.to_thread(_hash, password, salt, int(cost), int(block), int(passes))
    return user if hmac.compare_digest(attempt, user.password_hash) else None


async def begin_session(database: Database, user: User) -> str:
    token = secrets.token_urlsafe()
    async with database.transaction() as transaction:
        await users.add_session(transaction, user, _digest(token), time.time() + SESSION_SECONDS)
    return token


async def with_session(database: Database, token: str) -> User | None:
    return await users.of_session(database, _digest(token))


async def end_session(database: Database, token: str) -> None:
    async with database.transaction() as transaction:
        await users.remove_session(transaction, _digest(token))


async def _named(database: Database, name: str) -> User | None:
    return await users.named(database, name) if _NAME.fullmatch(name) else None


def _new_key() -> str:
    return secrets.token_hex(20)


def _digest(secret: str) -> str:
    """Keys and tokens are too long to guess, so a quick hash will do."""
    return hashlib.sha256(secret.encode(errors="surrogatepass")).hexdigest()


async def _hash_new(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise UsageError(f"A password needs at least {SHORTEST_PASSWORD} characters.")
    return await asyncio.to_thread(_hash, password, secrets.token_hex(16), *_SCRYPT)


def _hash(password: str, salt: str, cost: int, block: int, passes: int) -> str:
    # Keyboards differ in how they compose accents.
    typed = unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")
    key = hashlib.scrypt(typed, salt=salt.encode(), n=cost, r=block, p=passes, maxmem=256 * cost * block)
    return f"scrypt${cost}${block}${passes}${salt}${key.hex()}"
