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


def numbered_folder(version: int) -> str:
    """In S3, which cannot rename, a version after the first lies in this folder beside the first."""
    return f"v{version}"


def version_of(package: Path) -> int | None:
    """The number of a version that lies where `version_path` puts it; None for any other path."""
    folder = package.parent
    return int(folder.name) if folder.parent.name == VERSIONS and folder.name.isdecimal() else None
