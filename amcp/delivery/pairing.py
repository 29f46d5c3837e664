"""Which original each ready-made derivative belongs to, by the names as delivered."""

import os
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

from amcp.formats.controlfiles.lookalikes import NORMALIZATION, as_csv
from amcp.formats.controlfiles.model import ControlData
from amcp.formats.controlfiles.paths import Contents, Found, delivered_name
from amcp.formats.controlfiles.source import ControlFile
from amcp.formats.controlfiles.tables import PATH_HEADINGS, Row, column_key
from amcp.formats.problems import Problems
from amcp.script import File, Site
from amcp.unit.folders import ACCESS, MANUAL, SERVICE, is_ready_made

TABLE = f"{MANUAL}/{NORMALIZATION}"
USES = {
    f"{ACCESS}/": "access",
    f"{SERVICE}/": "service",
    f"{MANUAL}/access/": "access",
    f"{MANUAL}/preservation/": "preservation",
}

_ROLES = {
    "access": ("access",),
    "preservation": ("preservation", "master"),
    "original": ("original", "source"),
}
_USUAL_COLUMNS = ["original", "access", "preservation"]

# The endings of usual access copies, and of the other files that they are made from.
_ACCESS_FORMATS = (
    ("jpg jpeg png gif webp", "tif tiff bmp jp2 psd dng nef cr2 crw tga pcx heic"),
    ("mp3 m4a ogg opus", "wav aif aiff flac bwf wma"),
    ("mp4 webm", "mov mkv avi mxf mpg mpeg dv wmv"),
    ("pdf", "doc docx odt rtf wpd ppt pptx odp tif tiff"),
)


class Pair(NamedTuple):
    original: File
    derivative: File
    use: str


def is_table(file: File) -> bool:
    return file.path == f"{MANUAL}/{file.name}" and as_csv(file.name) == NORMALIZATION


def _have_one_checksum(one: File, other: File) -> bool:
    return one.checksum == other.checksum


def pair_up(
    contents: Contents,
    delivered: list[File],
    site: Site,
    problems: Problems,
    are_identical: Callable[[File, File], bool] = _have_one_checksum,
) -> list[Pair]:
    """Pair each ready-made derivative with its original.

    `delivered` are the files in the folders for derivatives. One that cannot be paired is warned of.
    """
    pairs = {
        pair.derivative.path: pair
        for table in filter(is_table, delivered)
        for pair in _from_table(
            ControlFile(contents.location(table), table.path, site, contents, ControlData(problems=problems)),
            delivered,
        )
    }
    loose = [
        (file, use, _names_sought(_delivered(file, file.path.count("/") - folder.count("/") + 1), use))
        for file in delivered
        for folder, use in USES.items()
        if file.path.startswith(folder) and file.path not in pairs
    ]
    candidates: dict[tuple[bool, str], list[File]] = {name: [] for _, _, names in loose for name in names}
    for file in contents.files() if loose else ():
        if contents.is_content(file) and file.use != "service" and not is_ready_made(file):
            name = _delivered(file, file.path.count("/"))
            for key in ((True, name), (False, os.path.splitext(name)[0])):
                if key in candidates:
                    candidates[key].append(file)
    for file, use, names in loose:
        found = next(filter(None, (candidates[name] for name in names)), [])
        if len(found) == 1:
            pairs[file.path] = Pair(found[0], file, use)
            is_by_name_alone = file.path.startswith(f"{ACCESS}/") and not _is_usual_copy(file, found[0])
            if is_by_name_alone and not are_identical(file, found[0]):
                cause = (
                    f"is taken for the access copy of {delivered_name(found[0])}, so it goes to the DIP "
                    "and is not kept in the AIP; if it is a record of its own, deliver it in another folder"
                )
                problems.warning(delivered_name(file), cause)
        else:
            named = " or ".join(each.path for each in found[:3])
            cause = f"could belong to {named}" if found else "matches no original"
            problems.warning(file.path, f"{cause}, so it is kept as an original; {TABLE} can pair it")
    return list(pairs.values())


def _is_usual_copy(copy: File, original: File) -> bool:
    """Whether it is the same kind of thing, in another format that is usual for access."""
    made, source = (os.path.splitext(file.name)[1][1:].lower() for file in (copy, original))
    return made != source and any(
        made in copies.split() and source in f"{copies} {masters}".split()
        for copies, masters in _ACCESS_FORMATS
    )


def _delivered(file: File, depth: int) -> str:
    """The last parts of its name as delivered. Renaming changes names, but not how deep they lie."""
    return unicodedata.normalize("NFC", "/".join(file.original.split("/")[-depth:]))


def _names_sought(path: str, use: str) -> list[tuple[bool, str]]:
    """Whether it is an original's whole name, and the name; the closest match first."""
    stem = os.path.splitext(path)[0]
    names = [(False, stem), (True, stem)]
    if use == "service" and stem.endswith("_me"):  # a mezzanine copy of a master whose name ends in _m
        names.append((False, stem[:-1]))
    return names


def _from_table(source: ControlFile, delivered: list[File]) -> Iterator[Pair]:
    rows = source.rows()
    matches = source.resolve({cell for row in rows for cell in row.cells if cell.strip()}, from_objects=True)

    def file_named(cell: str) -> File | None:
        return matches[cell].file if cell in matches and matches[cell].found is Found.FILE else None

    unpaired = {file.path for file in delivered if not is_table(file)}
    columns = _USUAL_COLUMNS
    for row in rows:
        names_a_file = any(map(file_named, row.cells))
        if not names_a_file and (header := _header(row)):
            columns = header
            continue
        named = row.cell(columns.index("original"))
        original = file_named(named)
        if not original and (row.cell(0).strip().startswith("#") or "." not in "".join(row.cells)):
            continue  # a comment or a title
        if any(cell.strip() for cell in row.cells[len(columns) :]):
            source.warning(f"the cells after the first {len(columns)} are not read", row.line)
        if not original or is_ready_made(original):
            source.warning(f"{named.strip() or 'an empty cell'} names no original", row.line)
            continue
        for cell, role in zip(row.cells, columns, strict=False):
            derivative = file_named(cell)
            if role == "original" or not cell.strip():
                continue
            if (
                derivative
                and derivative.path in unpaired
                and (use := _use(source, derivative, role, row.line))
            ):
                unpaired.remove(derivative.path)
                yield Pair(original, derivative, use)
            elif role:
                source.warning(f"{cell.strip()} names no derivative that is still unpaired", row.line)


def _header(row: Row) -> list[str]:
    """The role of each column, if this row is a header. An unknown heading has none."""
    roles = [_role(column_key(heading)) if "." not in heading else "" for heading in row.cells]
    if "original" not in roles and roles[0] == "" and any(roles):
        roles[0] = "original"
    return roles if "original" in roles and len(set(roles) - {""}) > 1 else []


def _role(key: str) -> str:
    named = (role for role, words in _ROLES.items() if any(word in key for word in words))
    return next(named, "original" if key in PATH_HEADINGS else "")


def _use(source: ControlFile, derivative: File, column: str, line: int) -> str:
    """What a derivative is for. Its column and its folder both say, and an access copy leaves the AIP."""
    folder = next((use for prefix, use in USES.items() if derivative.path.startswith(prefix)), "")
    if {column, folder} == {"access", "preservation"}:
        cause = f"{delivered_name(derivative)} lies in the folder for {folder} and the column for {column}"
        source.warning(f"{cause}; it is kept in the AIP as the preservation copy", line)
        return "preservation"
    return column or folder
