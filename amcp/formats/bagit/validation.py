"""Validating a bag of BagIt 0.97 or 1.0: complete, and every byte as its manifests say.

The manifests go into a temporary SQLite table, so memory does not grow with the bag.
"""

import hashlib
import os
import re
import sqlite3
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from amcp.formats.bagit.tag_files import Declaration, read_bag_info, read_declaration, tag_lines
from amcp.formats.problems import Problems, Refusal
from amcp.script import Limits, hash_file

MANIFEST = re.compile(r"(tag)?manifest-([\w-]+)\.txt")

_LINE = re.compile(r"\s*([0-9A-Fa-f]+)[ \t]+\*?(.+)")
_ENCODED = re.compile("%(0[AaDd]|25)")
_SCHEMA = """
    CREATE TABLE entry (key BLOB, path BLOB, algorithm TEXT, digest TEXT, line INT, seen INT DEFAULT 0);
    CREATE INDEX entry_key ON entry (key);
"""


class Changed(NamedTuple):
    path: str
    algorithm: str
    expected: str
    actual: str
    """Empty if the file cannot be read."""

    def __str__(self) -> str:
        if not self.actual:
            return f"{self.path} is not a file that can be read"
        return f"the {self.algorithm} of {self.path} is {self.actual}, not {self.expected}"


@dataclass
class BagReport:
    """Paths are relative to the bag. Each of them is also among the problems, as a sentence."""

    changed: list[Changed] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    extra: list[str] = field(default_factory=list)
    problems: Problems = field(default_factory=Problems)
    files: int = 0
    size: int = 0
    """Of the payload, as found."""

    @property
    def is_valid(self) -> bool:
        return not self.problems.errors


def algorithm_of(manifest_name: str) -> str:
    """The hashlib name of the algorithm that a manifest's file name gives; empty if there is none."""
    found = MANIFEST.fullmatch(manifest_name)
    name = found[2].lower().replace("sha-", "sha").replace("-", "_") if found else ""
    return name if name in hashlib.algorithms_guaranteed and not name.startswith("shake") else ""


class BagCheck:
    """Reads the tag files in a folder. The caller shows it each payload file, from wherever that lies."""

    def __init__(self, folder: Path, limits: Limits, problems: Problems | None = None) -> None:
        self.report = BagReport(problems=problems or Problems())
        self._folder = folder
        self._problems = self.report.problems
        self._manifests: dict[str, str] = {}
        self._oxum: list[str] = []
        self._table = sqlite3.connect("")
        self._table.executescript(_SCHEMA)
        self._declaration = Declaration("", "")
        try:
            self._declaration = read_declaration(folder, limits)
            self._read_tag_files(limits)
        except Refusal as refusal:
            self._problems.add(refusal.problem)
            self._manifests.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._table.close()

    @property
    def algorithms(self) -> list[str]:
        """Those of the payload manifests; none if the bag is too broken for its payload to be checked."""
        return list(self._manifests)

    def see(self, path: str, size: int, digests: Mapping[str, str]) -> list[str]:
        """Check a payload file, such as `data/a.txt`. Returns the manifests that list it."""
        if not self._manifests:
            return []
        self.report.files += 1
        self.report.size += size
        entries = self._claim(path)
        listed = {algorithm for algorithm, _, _ in entries}
        if not entries:
            self.report.extra.append(path)
            self._problems.error(path, "is in the bag but in no manifest")
        elif self._declaration.is_strict:
            for algorithm in self._manifests.keys() - listed:
                self._problems.error(self._manifests[algorithm], f"does not list {path}")
        for algorithm, digest, line in entries:
            if (actual := digests.get(algorithm, "")) != digest:
                self.report.changed.append(changed := Changed(path, algorithm, digest, actual))
                self._problems.error(self._manifests[algorithm], str(changed), line)
                break
        return [name for algorithm, name in self._manifests.items() if algorithm in listed]

    def finish(self) -> BagReport:
        if not self._manifests:
            return self.report
        unseen = "SELECT path, algorithm, min(line) FROM entry WHERE NOT seen GROUP BY path"
        fetch = " (fetch.txt is never fetched)" if (self._folder / "fetch.txt").exists() else ""
        for path, algorithm, line in self._table.execute(unseen):
            self.report.missing.append(name := os.fsdecode(path))
            self._problems.error(self._manifests[algorithm], f"{name} is missing from the bag{fetch}", line)
        found = f"{self.report.size}.{self.report.files}"
        for oxum in self._oxum:
            if oxum != found:
                self._problems.error("bag-info.txt", f"Payload-Oxum is {oxum}, but the payload has {found}")
        return self.report

    def _read_tag_files(self, limits: Limits) -> None:
        names = sorted(filter(MANIFEST.fullmatch, os.listdir(self._folder)))
        for name in names:
            if not (algorithm := algorithm_of(name)):
                self._problems.warning(
                    name, "uses an algorithm that amcp does not have, so it is not checked"
                )
            elif name.startswith("tag"):
                self._check_tag_manifest(name, algorithm)
            else:
                self._load_manifest(name, algorithm)
        if not self._manifests:
            raise Refusal("manifest-sha256.txt", "the bag has no payload manifest that can be checked")
        info = read_bag_info(self._folder, self._declaration, limits, self._problems)
        self._oxum = [value for label, value in info if label.lower() == "payload-oxum"]
        if (self._folder / "fetch.txt").exists():
            self._problems.warning("fetch.txt", "is never fetched; the bag must hold every file itself")
            for number, line in tag_lines(self._folder, "fetch.txt", self._declaration):
                path = _key([*line.split(maxsplit=2), "", ""][2])
                if not self._table.execute("SELECT 1 FROM entry WHERE key = ?", [path]).fetchone():
                    self._problems.error("fetch.txt", "does not name a file of the manifest", number)

    def _entries(self, name: str) -> Iterator[tuple[int, str, str]]:
        for number, line in tag_lines(self._folder, name, self._declaration):
            if not (found := _LINE.fullmatch(line)):
                self._problems.error(name, "is not a checksum and a path", number)
            elif found[2].startswith("/") or ".." in found[2].split("/") or "\0" in line:
                self._problems.error(name, f"{found[2]} lies outside the bag", number)
            else:
                yield number, found[1].lower(), found[2].removeprefix("./")

    def _load_manifest(self, name: str, algorithm: str) -> None:
        self._manifests[algorithm] = name
        self._table.executemany(
            "INSERT INTO entry (key, path, algorithm, digest, line) VALUES (?, ?, ?, ?, ?)",
            (
                (_key(path), os.fsencode(path), algorithm, digest, n)
                for n, digest, path in self._entries(name)
            ),
        )
        repeated = "SELECT path, max(line) FROM entry WHERE algorithm = ? GROUP BY path HAVING count(*) > 1"
        for path, line in self._table.execute(repeated, [algorithm]):
            report = self._problems.error if self._declaration.is_strict else self._problems.warning
            report(name, f"lists {os.fsdecode(path)} twice", line)

    def _claim(self, path: str) -> list[tuple[str, str, int]]:
        """The entries for a file. Tools differ in escapes and Unicode form; the nearest spelling counts."""
        escaped = path.replace("%", "%25").replace("\n", "%0A").replace("\r", "%0D")
        query = "SELECT rowid, path, algorithm, digest, line FROM entry WHERE key IN (?, ?) AND NOT seen"
        rows = self._table.execute(query, [_key(path), _key(escaped)]).fetchall()
        spellings = {os.fsdecode(row[1]) for row in rows}
        if len(spellings) > 1:
            order = (escaped, path) if self._declaration.is_strict else (path, escaped)
            nearest = next((os.fsencode(spelling) for spelling in order if spelling in spellings), None)
            rows = [row for row in rows if nearest in (None, row[1])]
        self._table.executemany("UPDATE entry SET seen = 1 WHERE rowid = ?", [row[:1] for row in rows])
        return [row[2:] for row in rows]

    def _check_tag_manifest(self, name: str, algorithm: str) -> None:
        root = self._folder.resolve()
        for number, digest, path in self._entries(name):
            spellings = (root / path, root / _unescape(path))
            file = next((p for p in spellings if os.path.isfile(p) and p.resolve() == p), None)
            if file is None:
                self.report.missing += [] if path in self.report.missing else [path]
                self._problems.error(name, f"{path} is missing from the bag", number)
            elif (actual := hash_file(file, [algorithm])[1][0]) != digest:
                changed = Changed(path, algorithm, digest, actual)
                if all(other.path != path for other in self.report.changed):
                    self.report.changed.append(changed)
                self._problems.error(name, str(changed), number)


def _unescape(path: str) -> str:
    return _ENCODED.sub(lambda found: chr(int(found[1], 16)), path)


def _key(path: str) -> bytes:
    return os.fsencode(unicodedata.normalize("NFC", _unescape(path).replace("\\", "/").removeprefix("./")))
