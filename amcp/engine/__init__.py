"""Intake, the walker, and one handler per kind of link."""
