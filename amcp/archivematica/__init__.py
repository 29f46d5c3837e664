"""Readers of Archivematica's workflow, module and settings files."""
