"""What is said about the files and folders of a deposit, by its control files or by an earlier METS.

`Statements` is all that is said of one of them. `ControlData` gathers what control files say, and is keyed
by the UUID of a file or directory, or by `PACKAGE`. All text can be written in XML 1.0
once it is escaped, and all element names are valid.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from amcp.formats.controlfiles.paths import containers_of, delivered_name
from amcp.formats.problems import Problems
from amcp.script import Event, File

PACKAGE = ""
TITLE = "title"
"""Among the texts for the search index, the key of the package's title."""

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


class Statements(NamedTuple):
    """All that is said about one file or folder, or about the package."""

    delivered_name: str = ""
    description: Description | None = None
    """None if nothing is said. One without fields ends an earlier one."""
    xml_sections: Sequence[XmlSection] = ()
    identifiers: Sequence[Identifier] = ()
    label: str = ""
    """A file's label in the physical structMap, if that is not its name."""
    rights: Sequence[Rights] = ()
    """Of a file: its own, and those of what it lies in, was unpacked from or was derived from."""
    struct_maps: Sequence[str] = ()
    """Of the package: the depositor's arrangements."""


class Withdrawal(NamedTuple):
    """A row of rights.csv that ends an earlier statement."""

    statement: Rights
    list_name: str
    line: int


class ExpectedChecksum(NamedTuple):
    file: File
    algorithm: str
    digest: str
    list_name: str
    line: int
    binding: bool = True
    """False if its list was only found among the content. A mismatch is then a warning."""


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
    columns: dict[str, set[str]] = field(default_factory=dict)
    """The elements that a revised description had a place for, whether or not it was filled."""
    withdrawals: dict[str, list[Withdrawal]] = field(default_factory=dict)
    """Keyed as `rights` is."""
    named_files: dict[str, list[str]] = field(default_factory=dict)
    """The keys in `rights` and `withdrawals` that are files, by delivered name, for what is unpacked."""

    def about(self, file: File, sources: Sequence[File] = ()) -> Statements:
        """What is said about a file or directory. `sources` are what it was derived or unpacked from."""
        uuid = file.uuid
        return Statements(
            delivered_name(file),
            self.descriptions.get(uuid),
            self.xml_sections.get(uuid, ()),
            self.identifiers.get(uuid, ()),
            self.labels.get(uuid, ""),
            self.rights_of(file, sources) if self.rights else (),
            self.struct_maps if uuid == PACKAGE else (),
        )

    def rights_of(self, file: File, sources: Sequence[File] = ()) -> list[Rights]:
        """The file's own statements, then those of its directories, the whole transfer and its packages."""
        keys = self._keys_of(file, sources) if self.rights else ()
        return list(dict.fromkeys(rights for key in keys for rights in self.rights.get(key, ())))

    def withdrawals_of(self, file: File, sources: Sequence[File] = ()) -> list[Withdrawal]:
        keys = self._keys_of(file, sources) if self.withdrawals else ()
        return list(dict.fromkeys(each for key in keys for each in self.withdrawals.get(key, ())))

    def _keys_of(self, file: File, sources: Sequence[File]) -> list[str]:
        keys: list[str] = []
        for each in () if file.use in ("metadata", "submissionDocumentation") else (file, *sources):
            keys += [each.path, *containers_of(each.path)]
            # A member's delivered name begins with its package's, even once that is deleted.
            for name in containers_of(delivered_name(each)) if self.named_files else ():
                keys += self.named_files.get(name, ())
        return keys
