"""amcp turns deposits of files into preservation packages by walking a workflow of small steps."""

from amcp import released_names

__version__ = "0.1.0"

released_names.install()
