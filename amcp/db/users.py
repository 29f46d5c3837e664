"""The users of the dashboard and the API, and their sessions."""

import time
from enum import StrEnum
from typing import NamedTuple

from amcp.db.connector import Reader, Row, Transaction


class Role(StrEnum):
    """Each may do all that the one before it may."""

    VIEWER = "viewer"
    ARCHIVIST = "archivist"
    ADMIN = "admin"


class User(NamedTuple):
    id: int
    name: str
    password_hash: str
    """Empty if there is no password."""
    key_hash: str
    created_at: float
    role: Role = Role.ADMIN


_SELECT = f"SELECT {', '.join(User._fields)} FROM users"


def _user(row: Row) -> User:
    return User(*row)._replace(role=Role(row[-1]))


async def add(
    transaction: Transaction, name: str, password_hash: str, key_hash: str, role: Role = Role.ADMIN
) -> bool:
    """False if the name is taken."""
    sql = """
        INSERT INTO users (name, password_hash, key_hash, created_at, role) VALUES ($1, $2, $3, $4, $5)
        ON CONFLICT DO NOTHING
    """
    return bool(await transaction.execute(sql, name, password_hash, key_hash, time.time(), role.value))


async def every(reader: Reader) -> list[User]:
    return [_user(row) for row in await reader.fetch(f"{_SELECT} ORDER BY name")]


async def named(reader: Reader, name: str) -> User | None:
    row = await reader.fetch_one(f"{_SELECT} WHERE name = $1", name)
    return _user(row) if row else None


async def set_password(transaction: Transaction, user: User, password_hash: str) -> None:
    """Whoever signed in with the old one is signed out."""
    await transaction.execute("UPDATE users SET password_hash = $2 WHERE id = $1", user.id, password_hash)
    await transaction.execute("DELETE FROM sessions WHERE user_id = $1", user.id)


async def set_key(transaction: Transaction, user: User, key_hash: str) -> None:
    await transaction.execute("UPDATE users SET key_hash = $2 WHERE id = $1", user.id, key_hash)


async def set_role(transaction: Transaction, user: User, role: Role) -> None:
    await transaction.execute("UPDATE users SET role = $2 WHERE id = $1", user.id, role.value)


async def remove(transaction: Transaction, user: User) -> None:
    await transaction.execute("DELETE FROM users WHERE id = $1", user.id)


async def add_session(transaction: Transaction, user: User, token_hash: str, expires_at: float) -> None:
    await transaction.execute("DELETE FROM sessions WHERE expires_at < $1", time.time())
    await transaction.execute("INSERT INTO sessions VALUES ($1, $2, $3)", token_hash, user.id, expires_at)


async def of_session(reader: Reader, token_hash: str) -> User | None:
    sql = f"{_SELECT} WHERE id = (SELECT user_id FROM sessions WHERE token_hash = $1 AND expires_at > $2)"
    row = await reader.fetch_one(sql, token_hash, time.time())
    return _user(row) if row else None


async def remove_session(transaction: Transaction, token_hash: str) -> None:
    await transaction.execute("DELETE FROM sessions WHERE token_hash = $1", token_hash)
