"""Which scripts a machine offers, and the names of their functions in gearmand."""

import importlib
import shutil
from urllib.parse import quote

from amcp.pool.adapters import command_words
from amcp.script import Script, Site

PREFIX = "amcp."


def function_name(pipeline_uuid: str, script: str) -> str:
    """It names the home, so that other installations, and Archivematica, can share the gearmand."""
    return f"{PREFIX}{pipeline_uuid[:8]}.{quote(script, safe='', errors='surrogateescape')}"


def obstacle(script: Script, site: Site) -> str:
    """Why this machine cannot run a script for an orchestrator; empty if it can."""
    if script.local:
        return "it reads sources or writes to stores, so only the orchestrator runs it"
    if script.kind == "command" and not shutil.which(program := command_words(script)[0]):
        return f"the program {program} is not on this machine"
    if script.available:
        module, _, function = script.available.partition(":")
        try:
            if not getattr(importlib.import_module(module), function)(site):
                return "this machine lacks its tool (see `amcp doctor`)"
        except Exception as error:
            return f"its check {script.available} failed ({error})"
    return ""
