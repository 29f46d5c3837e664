"""The exit codes that mean more to a workflow than success or failure."""

NOT_READY = 179
"""The script has not done its job, because something must come first. Its link routes this code back there.

Archivematica's workflows use the same number for "take the other branch".
"""
