"""Scripts that scan, identify, unpack, describe, validate and normalize files."""

from amcp.script import Script

SCRIPTS: list[Script] = [
    Script("identifyFileFormat_v0.0", "clientscripts.preservation.identify:run", batch=True),
]
