"""Warning of control files that were delivered where they are not read."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from amcp.delivery.restructuring import Listing
from amcp.formats.controlfiles.folder import CHECKSUM_LISTS, control_file_named
from amcp.formats.controlfiles.lookalikes import (
    NORMALIZATION,
    as_csv,
    lookalike_by_header,
    lookalike_of,
    where_to_put,
)
from amcp.formats.controlfiles.paths import delivered_name
from amcp.formats.problems import Problems
from amcp.script import File, walk
from amcp.unit.folders import CONFIGURATION

_WORTH_A_LOOK = re.compile(
    r"\.(csv|tsv|xls.?|f?ods|numbers|json|xml)(\.\w+)?\s*$|^bagit\.txt$", re.IGNORECASE
)
_FOR_CONTROL_FILES = re.compile(r"(objects/)?(manualnormalization|\s*meta.?data\s*)?|objects|metadata/.*")


def warn_of_misplaced(
    folder: Path, listing: Listing, is_bag: bool, problems: Problems, configuration: str = CONFIGURATION
) -> None:
    """Control files outside their one place are only kept, and so is a bag within a folder.

    The metadata folder's own files are left to `read_folder`.
    """
    for path in _files(folder, listing):
        inside = path.removeprefix("data/") if is_bag else path
        parent, _, name = inside.rpartition("/")
        if name == "bagit.txt" and parent:
            problems.warning(
                path.rpartition("/")[0], "is a bag within the transfer; it is kept but not validated"
            )
        elif parent != "metadata" and inside != configuration and (meant := _meant_as(folder / path, parent)):
            if meant == NORMALIZATION and _is_pairing_table(inside):
                continue
            advice = where_to_put(meant).replace(CONFIGURATION, configuration)
            is_content = not inside.startswith(("metadata/", "logs/")) and (inside != path or not is_bag)
            fate = "is preserved as content and not read" if is_content else "is kept but not read"
            problems.warning(path, f"{fate}; {advice}")


def warn_of_packed(members: Iterable[File], problems: Problems) -> None:
    """Control files within an archive file of the transfer are only content. They are told by name."""
    for name in map(delivered_name, members):
        own = name.rpartition("/")[2]
        if _WORTH_A_LOOK.search(own) and (meant := _named_as(own)):
            problems.warning(name, f"is preserved as content and not read; {where_to_put(meant)}")


def _files(folder: Path, listing: Listing) -> Iterator[str]:
    for top, is_directory in listing("").items():
        if is_directory:
            for path, entry in walk(folder / top):
                if _WORTH_A_LOOK.search(entry.name) and entry.is_file(follow_symlinks=False):
                    yield f"{top}/{path}"
        elif _WORTH_A_LOOK.search(top):
            yield top


def _meant_as(path: Path, parent: str) -> str:
    """The control file that a file seems meant as. Deep in the content, it takes more to seem so."""
    if (known := _named_as(path.name)) or not _FOR_CONTROL_FILES.fullmatch(parent.lower()):
        return known
    return lookalike_of(path.name, among_content=True) or lookalike_by_header(path)


def _named_as(name: str) -> str:
    """The control file that a name alone is enough to suggest, wherever it lies."""
    if (known := control_file_named(name)) and known not in CHECKSUM_LISTS:
        return known
    meant = lookalike_of(name, among_content=True)
    return meant if meant in ("rights.csv", CONFIGURATION) or as_csv(name) == NORMALIZATION else ""


def _is_pairing_table(path: str) -> bool:
    parent, _, name = path.removeprefix("objects/").rpartition("/")
    return parent == "manualNormalization" and as_csv(name) == NORMALIZATION
