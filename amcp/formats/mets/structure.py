"""The fileSec and the structMaps. They follow the amdSecs, so they wait in temporary files."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Self

from amcp.formats.mets.markup import attribute, url
from amcp.formats.mets.output import HashedOutput
from amcp.script import CHUNK

NORMATIVE = "Normative Directory Structure"
DELETED = "deleted"

_USES = (
    *("original", "submissionDocumentation", "preservation", "service", "access", "license"),
    *("text/ocr", "metadata", "derivative", DELETED),
)
_END = "</mets:div>\n"


class Structure:
    """Takes files in the byte order of their paths, in which each directory's files come together."""

    def __init__(self, scratch: Path, name: str, empty_directories: Iterable[str] | None) -> None:
        """Without `empty_directories` there is no normative map."""
        self.references: dict[str, str] = {}
        """The DMDID and ADMID attributes of directories, by path."""
        scratch.mkdir()
        self._scratch = scratch
        self._name = name
        self._spools = ExitStack()
        self._groups: dict[str, IO[str]] = {}
        self._physical = self._spool("physical")
        self._normative = None if empty_directories is None else self._spool("normative")
        self._empty_children: dict[str, list[str]] = {}
        for path in empty_directories or ():
            self._empty_children.setdefault(path.rpartition("/")[0], []).append(path)
        self._open: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spools.close()

    def add_file(self, use: str, id: str, attributes: str, path: str) -> None:
        if use not in self._groups:
            self._groups[use] = self._spool(str(len(self._groups)))
        location = path and f'<mets:FLocat xlink:href="{url(path)}" LOCTYPE="OTHER" OTHERLOCTYPE="SYSTEM"/>'
        self._groups[use].write(f'<mets:file ID="{id}"{attributes}>{location}</mets:file>\n')

    def add_item(self, path: str, file_id: str, label: str, attributes: str) -> None:
        directory, _, name = path.rpartition("/")
        if not self._open or directory != self._open[-1]:
            self._go_to(directory)
        start = f'<mets:div TYPE="Item"{attribute("LABEL", label or name)}'
        self._physical.write(f'{start}{attributes}><mets:fptr FILEID="{file_id}"/>{_END}')
        if self._normative:
            self._normative.write(start + "/>\n")

    def write(self, output: HashedOutput) -> None:
        if self._groups:
            output.write("<mets:fileSec>\n")
            for use in sorted(self._groups, key=lambda use: (*_USES, use).index(use)):
                _copy(
                    self._groups[use], output, f"<mets:fileGrp{attribute('USE', use)}>\n", "</mets:fileGrp>\n"
                )
            output.write("</mets:fileSec>\n")
        self._go_to("")
        end = f"{_END}</mets:structMap>\n"
        # Readers of Archivematica's AIPs find the maps by these labels.
        start = '<mets:structMap TYPE="physical" ID="structMap_1" LABEL="Archivematica default">\n'
        _copy(self._physical, output, start, end)
        if self._normative:
            start = f'<mets:structMap TYPE="logical" ID="structMap_2" LABEL="{NORMATIVE}">\n'
            _copy(self._normative, output, start, end)

    def _go_to(self, directory: str) -> None:
        if not self._open:
            self._enter("")
        while self._open[-1] and not f"{directory}/".startswith(f"{self._open[-1]}/"):
            self._open.pop()
            self._physical.write(_END)
            if self._normative:
                self._normative.write(_END)
        while self._open[-1] != directory:
            end = directory.find("/", len(self._open[-1]) + 1)
            self._enter(directory if end < 0 else directory[:end])

    def _enter(self, directory: str) -> None:
        self._open.append(directory)
        self._physical.write(self._start(directory))
        if self._normative:
            self._normative.write(self._start(directory))
            pending: list[str | None] = [*reversed(self._empty_children.get(directory, ()))]
            while pending:
                path = pending.pop()
                self._normative.write(_END if path is None else self._start(path))
                if path is not None:
                    pending += [None, *reversed(self._empty_children.get(path, ()))]

    def _start(self, directory: str) -> str:
        label = attribute("LABEL", directory.rpartition("/")[2] or self._name)
        return f'<mets:div TYPE="Directory"{label}{self.references.get(directory, "")}>\n'

    def _spool(self, name: str) -> IO[str]:
        return self._spools.enter_context((self._scratch / name).open("w", CHUNK, "utf-8", newline=""))


def _copy(spool: IO[str], output: HashedOutput, start: str, end: str) -> None:
    output.write(start)
    spool.close()
    with open(spool.name, encoding="utf-8", newline="") as written:
        while block := written.read(CHUNK):
            output.write(block)
    output.write(end)
