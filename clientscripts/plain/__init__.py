"""Scripts that any workflow can use: moving the unit, plain commands, notices."""

from amcp.script import Script

SCRIPTS: list[Script] = []
