"""The options that many commands share, and the way from them to an open instance."""

import asyncio
import os
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TypeVar

import click

from amcp.operations.instance import Instance, open_instance
from amcp.settings import load_settings

T = TypeVar("T")

home_option = click.option(
    "--home",
    type=click.Path(path_type=Path, readable=False),
    metavar="DIR",
    help="Where amcp keeps its work, stores and settings. [default: $AMCP_HOME, or ~/.local/share/amcp]",
)
database_option = click.option(
    "--database", metavar="URL", help="A PostgreSQL URL. [default: a SQLite file in the home]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, one object a line.")


def with_instance(home: Path | None, database: str | None, work: Callable[[Instance], Awaitable[T]]) -> T:
    async def opened() -> T:
        async with open_instance(load_settings(home, database=database)) as instance:
            return await work(instance)

    return asyncio.run(opened())


def absolute(path: str | None) -> str | None:
    """For a flag that names a file: in the settings a relative path would start at the home."""
    return path if path in (None, "stock") else os.path.abspath(path or "")
