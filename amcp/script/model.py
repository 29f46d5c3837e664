"""What a script is told about a unit and its files.

These are named tuples because tens of thousands of them cross a pipe every second, as JSON arrays.
A path is a `str` as `os.fsdecode` gives it, so bytes that are not UTF-8 survive as surrogates.
"""

from pathlib import Path
from typing import NamedTuple


class Format(NamedTuple):
    id: str = ""
    """A PUID such as `fmt/43`; empty if the format is unknown."""
    name: str = ""
    version: str = ""


class File(NamedTuple):
    """A file or directory of a unit."""

    number: int
    """Its key within the unit."""
    uuid: str
    path: str
    """Where it is now, relative to the unit's directory."""
    original: str
    """The path at which it was first seen; once it is registered, its premis:originalName."""
    use: str = ""
    """Its file group, such as `original`; empty until it is registered."""
    size: int = 0
    modified: int = 0
    """Modification time on arrival, in nanoseconds since 1970."""
    algorithm: str = ""
    checksum: str = ""
    format_id: str = ""
    format_name: str = ""
    format_version: str = ""
    source_uuid: str = ""
    """For a derivative, the file that it was made from."""
    source_event: str = ""
    """For a derivative, the event that made it."""

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def format(self) -> Format:
        return Format(self.format_id, self.format_name, self.format_version)


class Agent(NamedTuple):
    identifier_type: str
    identifier: str
    name: str
    type: str


class Event(NamedTuple):
    uuid: str
    type: str
    time: str
    """ISO 8601."""
    detail: str = ""
    outcome: str = ""
    note: str = ""
    agents: tuple[Agent, ...] = ()
    """Empty for what amcp did itself; otherwise the agents of an imported event."""


class History(NamedTuple):
    """A file with everything that is recorded about it."""

    file: File
    events: list[Event]
    facts: dict[str, str]


class Answer(NamedTuple):
    """How a decision was answered."""

    decision: str
    question: str
    option: str
    label: str
    given_by: str
    """Such as `--set`, `processingMCP.xml`, `the configuration automated` or `a person`."""
    user: str
    """The person's user name, if a person answered."""
    time: str
    link_uuid: str = ""
    """The decision's id in a processingMCP.xml."""
    option_uuid: str = ""


class Unit(NamedTuple):
    """One deposit: a transfer, and later the SIP that is made from it."""

    uuid: str
    """The transfer's UUID, which never changes."""
    sip_uuid: str
    """Empty until the unit has become a SIP."""
    type: str
    """`Transfer`, `SIP` or `DIP`."""
    name: str
    """As delivered."""
    path: Path
    """Its directory now; a file, while a single file still lies in a watched directory."""
    source: Path | None
    """What it is copied from; None if it was dropped in a watched directory, or has a `source_url`."""
    variables: dict[str, str]
    answers: list[Answer]
    source_url: str = ""
    """What it is copied from, if that lies in S3."""

    @property
    def current_uuid(self) -> str:
        return self.sip_uuid or self.uuid

    @property
    def short_name(self) -> str:
        """The name of its directory, without the UUID."""
        return self.path.name.removesuffix(f"-{self.current_uuid}")


class Package(NamedTuple):
    """A stored package, for the catalogue."""

    uuid: str
    type: str
    """`AIP`, `DIP` or `transfer`."""
    name: str
    location: str
    """The location's name; empty for a folder given by `--output`."""
    path: str
    """Absolute."""
    size: int
    files: int
    algorithm: str = ""
    checksum: str = ""
    """Of the archive, or of a directory package's tag manifest."""
    pointer: str = ""
    """Absolute path of the pointer file."""
    related: str = ""
    """For a DIP, its AIP's UUID."""
    replica_of: str = ""
    """For a replica, the UUID of the package that it copies."""
    supersedes: str = ""
    """Absolute path at which the package's previous version now lies."""
    root: str = ""
    """Absolute path of the location or output folder that holds it."""


class SearchEntry(NamedTuple):
    """What a search can find of one stored file."""

    package: str
    file_uuid: str
    path: str
    """Inside the package."""
    original: str
    use: str
    size: int
    checksum: str
    format_id: str
    format_name: str
    text: str = ""
    """Descriptive metadata and OCR text."""
    title: str = ""
    """This and the accession number are for a package's own entry, whose `original` is its given name."""
    accession: str = ""
    name: str = ""
    """The package's name in its store."""
