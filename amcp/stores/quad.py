"""The quad layout, which is Archivematica's: a package lies below eight folders that spell its UUID."""

from pathlib import Path

UUID = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
VERSIONS = "versions"
BACKLOG_FOLDER = "originals"


def folder_for(package_type: str, uuid: str) -> str:
    """Relative to the location. A replica lies at the same place in its location as its original."""
    if package_type == "transfer":
        return BACKLOG_FOLDER
    digits = uuid.replace("-", "")
    return "/".join(digits[start : start + 4] for start in range(0, 32, 4))


def version_path(path: Path, version: int) -> Path:
    """Where a package, or its pointer file, is kept once a re-ingest has replaced it."""
    return path.parent / VERSIONS / str(version) / path.name


def draft_path(path: Path) -> Path:
    """Where a copy lies until it is whole and verified."""
    return path.with_name(f".{path.name}.part")


def successor_path(path: Path) -> Path:
    """Where a new version lies, verified and flushed, until the earlier one has made way."""
    return path.with_name(f".{path.name}.next")


def is_on_its_way(path: Path) -> bool:
    return path.name.startswith(".") and path.name.endswith((".part", ".next"))
