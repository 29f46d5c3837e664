"""Which original each ready-made derivative belongs to, by the names as delivered."""

import os
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from amcp.formats.controlfiles.paths import Contents, Found, Resolver
from amcp.formats.controlfiles.tables import read_rows
from amcp.formats.problems import Problems
from amcp.formats.text import read_text
from amcp.script import File, Task
from amcp.unit.folders import ACCESS, MANUAL, SERVICE, is_ready_made

TABLE = f"{MANUAL}/normalization.csv"
USES = {
    f"{ACCESS}/": "access",
    f"{SERVICE}/": "service",
    f"{MANUAL}/access/": "access",
    f"{MANUAL}/preservation/": "preservation",
}


class Pair(NamedTuple):
    original: File
    derivative: File
    use: str


def find_pairs(task: Task, delivered: list[File], problems: Problems) -> list[Pair]:
    """Pair each ready-made derivative with its original.

    `delivered` are the files in the folders for derivatives. One that cannot be paired is warned of.
    """
    pairs = {pair.derivative.number: pair for pair in _from_table(task, delivered, problems)}
    loose = [
        (file, use, _names_sought(_delivered(file, file.path.count("/") - folder.count("/") + 1), use))
        for file in delivered
        for folder, use in USES.items()
        if file.path.startswith(folder) and file.number not in pairs
    ]
    candidates: dict[tuple[bool, str], list[File]] = {name: [] for _, _, names in loose for name in names}
    for file in task.files() if loose else ():
        if file.use == "original" and not is_ready_made(file):
            name = _delivered(file, file.path.count("/"))
            for key in ((True, name), (False, os.path.splitext(name)[0])):
                if key in candidates:
                    candidates[key].append(file)
    for file, use, names in loose:
        found = next(filter(None, (candidates[name] for name in names)), [])
        if len(found) == 1:
            pairs[file.number] = Pair(found[0], file, use)
        else:
            cause = (
                f"could belong to {' or '.join(f.path for f in found[:3])}"
                if found
                else "matches no original"
            )
            problems.warning(file.path, f"{cause}, so it is kept as an original; {TABLE} can pair it")
    return list(pairs.values())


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


def _from_table(task: Task, delivered: list[File], problems: Problems) -> Iterator[Pair]:
    if not any(file.path == TABLE for file in delivered):
        return
    rows = read_rows(read_text(task.unit.path / TABLE, TABLE, task.site.limits, problems), TABLE)
    contents = Contents(
        task.unit.name, task.files, tuple, tuple, lambda file: task.unit.path / file.path, True
    )
    cells = {cell for row in rows for cell in row.cells[:3] if cell.strip()}
    matches = Resolver(contents).resolve(cells, from_objects=True)

    def file_named(cell: str) -> File | None:
        return matches[cell].file if cell in matches and matches[cell].found is Found.FILE else None

    ready = {file.number for file in delivered}
    for row in rows:
        first = row.cell(0).strip()
        original = file_named(row.cell(0))
        if not original and (first.startswith("#") or "." not in "".join(row.cells)):
            continue  # a comment or a header
        if any(cell.strip() for cell in row.cells[3:]):
            problems.warning(TABLE, "the cells after the third are not read", row.line)
        if not original or is_ready_made(original):
            problems.warning(TABLE, f"{first or 'an empty cell'} names no original", row.line)
        else:
            for cell, use in zip(row.cells[1:], ("access", "preservation"), strict=False):
                if (
                    (derivative := file_named(cell))
                    and derivative.number in ready
                    and derivative.path != TABLE
                ):
                    ready.remove(derivative.number)
                    yield Pair(original, derivative, use)
                elif cell.strip():
                    problems.warning(
                        TABLE, f"{cell.strip()} names no derivative that is still unpaired", row.line
                    )
