"""Scripts that put packages in storage locations and take them out again."""

from amcp.script import Script

SCRIPTS: list[Script] = []
