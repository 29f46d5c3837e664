"""The built-in client scripts, and the commands that the format policy names."""

import amcp  # noqa: F401 (it finds the modules that have moved from here)
