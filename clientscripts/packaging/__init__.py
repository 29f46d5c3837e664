"""Scripts that make a SIP of a transfer, and an AIP of the SIP."""

from amcp.script import Script

SCRIPTS: list[Script] = []
