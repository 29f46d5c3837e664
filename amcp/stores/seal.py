"""The one checksum that vouches for a whole package."""

from pathlib import Path
from typing import NamedTuple

from amcp.formats.bagit.validation import algorithm_of
from amcp.stores.package import StoredPackage


class Seal(NamedTuple):
    """A file's checksum. That of an archive, or of a bag's tag manifest, vouches for the whole package."""

    algorithm: str
    checksum: str


def sealed_name(package: StoredPackage, algorithm: str) -> str:
    """The name within the package of the file that its seal is the checksum of."""
    return f"tagmanifest-{algorithm}.txt" if package.is_directory else ""


def seal_of(package: Path | StoredPackage, algorithm: str = "") -> Seal | None:
    """The seal of a package as it is now. A directory without a tag manifest has none."""
    package = StoredPackage.at(package) if isinstance(package, Path) else package
    if not algorithm:
        names = (name for name in package.top_names() if name.startswith("tagmanifest-"))
        algorithm = next(filter(None, map(algorithm_of, names)), "") if package.is_directory else "sha256"
    try:
        return (
            Seal(algorithm, package.digest(sealed_name(package, algorithm), algorithm)) if algorithm else None
        )
    except OSError:
        return None
