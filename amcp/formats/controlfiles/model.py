"""What the control files of a transfer say.

Everything is keyed by the UUID of a file or directory, or by `PACKAGE`. All text can be written
in XML 1.0 once it is escaped, and all element names are valid.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from amcp.formats.problems import Problems
from amcp.script import Event, File

PACKAGE = ""

Basis = Literal["Copyright", "License", "Statute", "Donor", "Policy", "Other"]


class Field(NamedTuple):
    name: str
    """An element's name: `dc:title` or `dcterms:spatial` in Dublin Core, else one without a prefix."""
    value: str


class Description(NamedTuple):
    dublin_core: list[Field]
    custom: list[Field]


class XmlSection(NamedTuple):
    """A user's XML for a dmdSec."""

    type: str
    """`DC` for dublincore.xml; otherwise the OTHERMDTYPE."""
    xml: str
    """One element that declares its own namespaces. Empty if the type is to be deleted on re-ingest."""


class Identifier(NamedTuple):
    type: str
    value: str


class Grant(NamedTuple):
    act: str
    restriction: str = ""
    """`Allow`, `Disallow`, `Conditional`, or empty if there are no dates."""
    start_date: str = ""
    """Never empty if there is an end date."""
    end_date: str = ""
    note: str = ""


class Rights(NamedTuple):
    """One rights statement. What PREMIS requires of its basis is never empty."""

    basis: Basis
    status: str = ""
    jurisdiction: str = ""
    determination_date: str = ""
    terms: str = ""
    citation: str = ""
    start_date: str = ""
    """Never empty if there is an end date."""
    end_date: str = ""
    note: str = ""
    documentation_type: str = ""
    """The type and the value are both empty, or neither is."""
    documentation_value: str = ""
    documentation_role: str = ""
    grant: Grant | None = None


class ExpectedChecksum(NamedTuple):
    file: File
    algorithm: str
    digest: str
    list_name: str
    line: int


@dataclass
class ControlData:
    descriptions: dict[str, Description] = field(default_factory=dict)
    xml_sections: dict[str, list[XmlSection]] = field(default_factory=dict)
    identifiers: dict[str, list[Identifier]] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    rights: dict[str, list[Rights]] = field(default_factory=dict)
    """By the present path of a file or directory, `objects` for all. See `rights_of`."""
    struct_maps: list[str] = field(default_factory=list)
    """Whole `mets:structMap` elements, valid, that point to `file-<uuid>`."""
    bag_info: list[Field] = field(default_factory=list)
    checksums: list[ExpectedChecksum] = field(default_factory=list)
    events: list[tuple[File, Event]] = field(default_factory=list)
    problems: Problems = field(default_factory=Problems)

    def rights_of(self, file: File) -> list[Rights]:
        """The file's own statements, then those of its directories, then the whole transfer's."""
        found: list[Rights] = []
        path = file.path if self.rights else ""
        while path:
            found += self.rights.get(path, ())
            path = path.rpartition("/")[0]
        return list(dict.fromkeys(found))
