"""`amcp check` for a server: in a process of its own, because it reads and hashes whole deliveries."""

import asyncio
import json
import os
import sys
from contextlib import suppress
from typing import NamedTuple

from amcp.errors import UsageError
from amcp.home import Home
from amcp.stores import credentials
from amcp.stores.sources import Source


class Checked(NamedTuple):
    type: str | None
    files: int
    size: int
    errors: list[str]
    warnings: list[str]


async def check(home: Home, source: Source, transfer_type: str = "") -> Checked:
    arguments = ["check", "--json", f"--home={home.path}", f"--type={transfer_type}", "--", str(source)]
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "amcp", *arguments),
        env=os.environ | credentials.held(),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
    )
    try:
        output, complaint = await process.communicate()
    finally:
        with suppress(ProcessLookupError):
            process.kill()
    if not output:
        last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2]
        raise UsageError(last_line.removeprefix("amcp: ") or "The check was stopped before it had finished.")
    report = json.loads(output)
    return Checked(*(report[name] for name in Checked._fields))
