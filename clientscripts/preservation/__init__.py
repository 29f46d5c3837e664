"""Scripts that scan, identify, unpack, describe, validate and normalize files."""

from amcp.script import Script

SCRIPTS: list[Script] = []
