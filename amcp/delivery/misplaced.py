"""Warning of control files that were delivered where they are not read."""

import os
from pathlib import Path

from amcp.delivery.restructuring import Listing
from amcp.formats.controlfiles.folder import CONTROL_FILES, is_control_file
from amcp.formats.problems import Problems


def warn_of_misplaced(folder: Path, listing: Listing, is_bag: bool, problems: Problems) -> None:
    """Control files outside the metadata folder are taken as content, and so is a bag within a folder."""
    prefix = "data/" if is_bag and listing("").get("data") else ""
    top = listing(prefix)
    misplaced = []
    for name, is_directory in top.items():
        if not is_directory:
            if is_control_file(name):
                misplaced.append(name)
        elif name.strip().lower() == "metadata":
            inside = () if name == "metadata" else listing(prefix + name)
            misplaced += [f"{name}/{found}" for found in filter(is_control_file, inside)]
        elif name == "objects" or len(top) == 1:  # a lone folder may be the transfer that was meant
            # It can hold a million files, so it is probed and not listed.
            places = (f"{name}/{place}{known}" for place in ("", "metadata/") for known in CONTROL_FILES)
            misplaced += [path for path in places if os.path.isfile(f"{folder}/{prefix}{path}")]
            if os.path.isfile(f"{folder}/{prefix}{name}/bagit.txt"):
                problems.warning(prefix + name, "is a bag within the transfer; it is kept but not validated")
    cause = "is preserved as content and not read; control files belong in a folder metadata at the top"
    for path in misplaced:
        problems.warning(prefix + path, cause)
