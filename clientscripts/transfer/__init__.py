"""Scripts that take a delivery in and make a transfer of it."""

from amcp.script import Script

SCRIPTS: list[Script] = []
