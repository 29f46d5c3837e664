"""amcp turns deposits of files into preservation packages by walking a workflow of small steps."""

__version__ = "0.1.0"
