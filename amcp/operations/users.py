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
from amcp.db.users import User
from amcp.errors import ConflictError, NotFoundError, UsageError
from amcp.script.text import printable

SHORTEST_PASSWORD = 8
SESSION_SECONDS = 12 * 3600

# No colon or space, which would not survive `Authorization: ApiKey NAME:KEY`.
_NAME = re.compile(r"[\w.@+-]{1,150}")
_SCRYPT = (1 << 15, 8, 3)


async def add(database: Database, name: str, password: str | None = None, *, first: bool = False) -> str:
    """Returns the API key, which is not kept. With `first`, there must be no user yet."""
    if not _NAME.fullmatch(name):
        raise UsageError(
            f'"{printable(name)}" cannot name a user: use up to 150 letters, digits and . @ + - _'
        )
    password_hash = "" if password is None else await _hash_new(password)
    key = _new_key()
    async with database.transaction() as transaction:
        if first and await users.every(transaction):
            raise ConflictError("The first account has been made already.")
        if not await users.add(transaction, name, password_hash, _digest(key)):
            raise ConflictError(f'There is a user "{name}" already.')
    return key


async def find(database: Database, name: str) -> User:
    if user := await _named(database, name):
        return user
    raise NotFoundError(f'There is no user "{printable(name)}"; `amcp user list` lists them.')


async def set_password(database: Database, user: User, password: str) -> None:
    password_hash = await _hash_new(password)
    async with database.transaction() as transaction:
        await users.set_password(transaction, user, password_hash)


async def replace_key(database: Database, user: User) -> str:
    key = _new_key()
    async with database.transaction() as transaction:
        await users.set_key(transaction, user, _digest(key))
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
