"""The site's settings as a script sees them. docs/settings.md describes each."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal, NamedTuple

MIB = 1 << 20
GIB = 1 << 30

Purpose = Literal["source", "aip", "dip", "backlog", "replica"]
Layout = Literal["quad", "ocfl"]
DateOrder = Literal["", "day-first", "month-first"]


class Limits(NamedTuple):
    files_per_transfer: int = 5_000_000
    path_depth: int = 500
    path_bytes: int = 3500
    control_file_bytes: int = 64 * MIB
    xml_depth: int = 200
    jobs_per_unit: int = 5000
    task_output_bytes: int = MIB
    task_seconds: float = 3600
    task_seconds_per_gib: float = 3600
    package_depth: int = 10
    package_members: int = 1_000_000
    package_bytes: int = 1024 * GIB
    package_expansion: int = 1000
    image_pixels: int = 1_000_000_000
    free_space_bytes: int = 64 * MIB


class Clamav(NamedTuple):
    server: str = ""
    """clamd's socket path or HOST:PORT; empty to try the usual sockets, then clamscan."""
    database: str = ""
    """Signatures for clamscan; empty for its own."""
    max_file_bytes: int = 2000 * MIB


class Location(NamedTuple):
    name: str
    uuid: str
    purpose: Purpose
    path: Path
    description: str
    default: bool
    replicas: tuple[str, ...]
    """Names of the locations that get a verified copy of each package."""
    url: str = ""
    """`s3://BUCKET/PREFIX` for a location in S3, whose `path` then leads nowhere."""
    endpoint: str = ""
    layout: Layout = "quad"

    @property
    def root(self) -> str:
        """Its URL, or else its path."""
        return self.url or str(self.path)


class Site(NamedTuple):
    home: Path
    """The shared directory, where this machine has it."""
    pipeline_uuid: str = ""
    organization: str = "Unnamed archive"
    organization_code: str = "unnamed"
    removable_files: tuple[str, ...] = ("Thumbs.db", "Icon", "Icon\r", ".DS_Store")
    keep_names: bool = False
    ocr_languages: str = "eng"
    xml_schemas: tuple[tuple[str, str], ...] = ()
    """Pairs of a key and a schema file, for the XML that source-metadata.csv names."""
    limits: Limits = Limits()
    clamav: Clamav = Clamav()
    locations: tuple[Location, ...] = ()
    processing_xml_file: str = "processingMCP.xml"
    """The file at the top of a transfer that holds its own answers."""
    code_page: str = ""
    """Of control files that are not Unicode; empty to detect it."""
    date_order: DateOrder = ""
    """How a date such as 08/09/2010 is read; empty to refuse it."""

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {
            "home": "",
            "locations": [place._asdict() | {"path": str(place.path)} for place in self.locations],
        }

    @classmethod
    def from_json(cls, home: Path, data: dict[str, Any]) -> Site:
        typed: dict[str, Any] = {
            "home": home,
            "removable_files": tuple(data["removable_files"]),
            "xml_schemas": tuple((key, schema) for key, schema in data["xml_schemas"]),
            "limits": Limits(*data["limits"]),
            "clamav": Clamav(*data["clamav"]),
            "locations": tuple(
                Location(**place | {"path": Path(place["path"]), "replicas": tuple(place["replicas"])})
                for place in data["locations"]
            ),
        }
        return cls(**data | typed)
