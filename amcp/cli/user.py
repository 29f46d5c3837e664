"""amcp user"""

import json
import sys
from pathlib import Path

import click

from amcp.cli.options import database_option, home_option, json_option, with_instance
from amcp.cli.tables import local_time, print_table
from amcp.db import users as user_rows
from amcp.db.reports import iso_time
from amcp.db.users import Role
from amcp.operations import users
from amcp.operations.instance import Instance

_ROLES = click.Choice([role.value for role in Role])


@click.group("user")
def command() -> None:
    """Manage the users of the dashboard and the API. Changes count at once, also for a running server."""


@command.command("add")
@click.argument("name")
@click.option("--password", "with_password", is_flag=True, help="Also set a password, for the dashboard.")
@click.option("--role", type=_ROLES, default="admin", help="What they may do. [default: admin]")
@home_option
@database_option
@json_option
def add(
    name: str, with_password: bool, role: str, home: Path | None, database: str | None, as_json: bool
) -> None:
    """Make a user and print their API key, which is shown only this once."""
    password = _read_password() if with_password else None
    key = with_instance(
        home, database, lambda instance: users.add(instance.database, name, password, role=Role(role))
    )
    _print_key(name, key, as_json=as_json)
    if not with_password and not as_json:
        click.echo(f"To sign in to the dashboard they need a password: amcp user password {name}", err=True)


@command.command("password")
@click.argument("name")
@home_option
@database_option
def set_password(name: str, home: Path | None, database: str | None) -> None:
    """Set a user's password, and sign them out. It is asked for, or read from a pipe."""
    user = with_instance(home, database, lambda instance: users.find(instance.database, name))
    password = _read_password()
    with_instance(home, database, lambda instance: users.set_password(instance.database, user, password))
    click.echo(f"The password of {name} is set.")


@command.command("role")
@click.argument("name")
@click.argument("role", type=_ROLES)
@home_option
@database_option
def set_role(name: str, role: str, home: Path | None, database: str | None) -> None:
    """Change what a user may do."""

    async def work(instance: Instance) -> None:
        await users.set_role(instance.database, await users.find(instance.database, name), Role(role))

    with_instance(home, database, work)
    click.echo(f"{name} now has the role {role}.")


@command.command("key")
@click.argument("name")
@home_option
@database_option
@json_option
def replace_key(name: str, home: Path | None, database: str | None, as_json: bool) -> None:
    """Give a user a new API key. The old one stops working."""

    async def work(instance: Instance) -> str:
        return await users.replace_key(instance.database, await users.find(instance.database, name))

    _print_key(name, with_instance(home, database, work), as_json=as_json)


@command.command("list")
@home_option
@database_option
@json_option
def list_users(home: Path | None, database: str | None, as_json: bool) -> None:
    """List the users."""
    found = with_instance(home, database, lambda instance: user_rows.every(instance.database))
    if as_json:
        for user in found:
            about = {"has_password": bool(user.password_hash), "created": iso_time(user.created_at)}
            click.echo(json.dumps({"username": user.name, "role": user.role} | about))
    elif found:
        rows = [[u.name, u.role, local_time(u.created_at), "yes" if u.password_hash else "no"] for u in found]
        print_table(["Name", "Role", "Made", "Password"], rows)
    else:
        click.echo("There are no users yet; `amcp user add NAME` makes one.")


@command.command("remove")
@click.argument("name")
@home_option
@database_option
def remove(name: str, home: Path | None, database: str | None) -> None:
    """Remove a user, with their key and sessions. What they decided stays on record."""

    async def work(instance: Instance) -> None:
        await users.remove(instance.database, await users.find(instance.database, name))

    with_instance(home, database, work)
    click.echo(f"The user {name} is removed.")


def _read_password() -> str:
    """Never from an argument, which other users of the machine could see."""
    if sys.stdin.isatty():
        return str(click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.buffer.readline().decode("utf-8-sig", "surrogateescape").rstrip("\r\n")


def _print_key(name: str, key: str, *, as_json: bool) -> None:
    as_text = f"User:    {name}\nAPI key: {key}"
    click.echo(json.dumps({"username": name, "api_key": key}) if as_json else as_text)
