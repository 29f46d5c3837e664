"""The inventory of an OCFL 1.1 object: which stored file holds each file of each version."""

import hashlib
import json
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import islice
from typing import Any, NamedTuple, Self

ALGORITHM = "sha512"
NAME = "inventory.json"
SIDECAR = f"{NAME}.{ALGORITHM}"
_MOST_VERSIONS = 10_000
VERSION_FILE = "version.txt"
"""In each version, the package's own version number. An object that begins as a replica may skip some."""


class StoredFile(NamedTuple):
    logical_path: str
    digest: str
    content_path: str
    """Relative to the object. It lies in an earlier version if the bytes have not changed since."""


class Inventory:
    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document

    @classmethod
    def empty(cls, identifier: str) -> Self:
        fields = {
            "id": identifier,
            "type": "https://ocfl.io/1.1/spec/#inventory",
            "digestAlgorithm": ALGORITHM,
        }
        return cls(fields | {"head": "", "manifest": {}, "versions": {}})

    @classmethod
    def parse(cls, data: bytes, sidecar: bytes) -> Self | None:
        """Read an inventory. Returns None if it does not have the digest in its sidecar."""
        return cls(json.loads(data)) if sidecar.split()[:1] == sidecar_for(data).split()[:1] else None

    def encode(self) -> bytes:
        """Always the same bytes for the same inventory, so that a damaged one can be written again."""
        return json.dumps(self._document, ensure_ascii=False, indent=1, sort_keys=True).encode() + b"\n"

    @property
    def folders(self) -> list[str]:
        """The versions' folders, oldest first."""
        return sorted(self._document["versions"], key=lambda folder: int(folder[1:]))

    @property
    def next_folder(self) -> str:
        return f"v{len(self._document['versions']) + 1}"

    def content_path(self, digest: str) -> str:
        """Where the object keeps these bytes; empty if it does not have them."""
        return str(self._document["manifest"].get(digest, [""])[0])

    def content_paths(self) -> set[str]:
        return {path for paths in self._document["manifest"].values() for path in paths}

    def folder_of(self, version: int) -> str:
        """The folder that holds a version of the package; empty if none does."""
        digest = hashlib.new(ALGORITHM, version_text(version)).hexdigest()
        states = self._document["versions"]
        return next(
            (name for name in self.folders if VERSION_FILE in states[name]["state"].get(digest, ())), ""
        )

    def package_versions(self) -> list[int]:
        """The package's versions, lowest first. Each is told by a digest, even if its file is damaged."""
        return list(islice(filter(self.folder_of, range(1, _MOST_VERSIONS)), len(self.folders)))

    def files(self, folder: str) -> list[StoredFile]:
        """The files of a version. Of several stored files with the same bytes, each has its own."""
        files: list[StoredFile] = []
        for digest, paths in self._document["versions"][folder]["state"].items():
            stored = self._document["manifest"][digest]
            own = {content.split("/", 2)[2]: content for content in stored} if len(stored) > 1 else {}
            files += (StoredFile(path, digest, own.get(path, stored[0])) for path in paths)
        return files

    def with_version(self, files: Iterable[StoredFile], message: str, user: dict[str, str]) -> Self:
        manifest = {digest: set(paths) for digest, paths in self._document["manifest"].items()}
        state: dict[str, list[str]] = {}
        for file in sorted(files):
            manifest.setdefault(file.digest, set()).add(file.content_path)
            state.setdefault(file.digest, []).append(file.logical_path)
        created = datetime.now(UTC).isoformat(timespec="seconds")
        version = {"created": created, "message": message, "user": user, "state": state}
        changes = {
            "head": self.next_folder,
            "manifest": {digest: sorted(paths) for digest, paths in manifest.items()},
            "versions": self._document["versions"] | {self.next_folder: version},
        }
        return type(self)(self._document | changes)

    def as_of(self, folder: str) -> Self:
        """The inventory as it was when that version was the newest."""
        kept = self.folders[: self.folders.index(folder) + 1]
        manifest = {
            digest: earlier
            for digest, paths in self._document["manifest"].items()
            if (earlier := [path for path in paths if path.partition("/")[0] in kept])
        }
        versions = {name: self._document["versions"][name] for name in kept}
        return type(self)(self._document | {"head": folder, "manifest": manifest, "versions": versions})


def sidecar_for(inventory: bytes) -> bytes:
    return f"{hashlib.new(ALGORITHM, inventory).hexdigest()} {NAME}\n".encode()


def version_text(version: int) -> bytes:
    return b"%d\n" % version
