"""A delivery that lies in an S3 location: one object, or all that is below a prefix."""

import errno
import hashlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path, PurePosixPath

from amcp.errors import UsageError
from amcp.script import Location, Site, describe_os_error, in_parallel, printable
from amcp.stores.bucket import Bucket
from amcp.stores.folder import Folder
from amcp.stores.medium import Entry, joined, only_files
from amcp.stores.scratch import scratch_folder


class BucketSource:
    """It answers `name`, `stem` and `is_file` as a path does. All but the first two block."""

    def __init__(self, location: Location, key: str) -> None:
        self.key = key.strip("/")
        self.bucket = Bucket(location.url, location.endpoint)
        path = PurePosixPath(str(self))
        self.name, self.stem = path.name, path.stem

    @classmethod
    def at(cls, site: Site, url: str) -> "BucketSource":
        """It must lie in a source location, which says what server it is on."""
        holding = [
            each
            for each in site.locations
            if each.purpose == "source" and f"{url}/".startswith(f"{each.root}/")
        ]
        if location := max(holding, key=lambda each: len(each.url), default=None):
            return cls(location, url.removeprefix(location.url))
        raise UsageError(
            f"{printable(url.rpartition('@')[2])} lies in no source location; "
            "add its bucket with `amcp storage add-location NAME s3://BUCKET --purpose source`."
        )

    def __str__(self) -> str:
        return self.bucket.address(self.key)

    @cached_property
    def _top(self) -> Entry | None:
        return self.bucket.entry(self.key)

    def is_file(self) -> bool:
        return self._top is not None and self._top.kind == "file"

    def require(self) -> None:
        if self._top is None:
            raise UsageError(f"The source {printable(str(self))} does not exist.")

    def entries(self) -> Iterator[Entry]:
        """Every file, after the folders that its key implies. A key that cannot be a path is refused."""
        self.require()
        if self.is_file():
            if any(only_files(self.bucket.walk(self.key))):
                raise _both(str(self))
            yield from filter(None, [self.bucket.entry(self.key)])
            return
        folders: set[str] = set()
        files: set[str] = set()
        for entry in self.bucket.walk(self.key):
            parts = entry.name.split("/")
            if {"", ".", ".."} & set(parts) or "\0" in entry.name:
                raise UsageError(printable(f'{self}/{entry.name} has a part that is empty, "." or "..".'))
            for end in range(1, len(parts) + (entry.kind == "directory")):
                if (folder := "/".join(parts[:end])) not in folders:
                    if folder in files:  # a listing is in order, so the object has come first
                        raise _both(f"{self}/{folder}")
                    folders.add(folder)
                    yield Entry(folder, "directory")
            if entry.kind == "file":
                files.add(entry.name)
                yield entry

    def summary(self) -> tuple[str, int]:
        """A digest that changes when an object comes, goes or is written again; and the size of all."""
        total = size = 0
        for entry in self.entries():
            total, size = total + weight_of(entry), size + entry.size
        return f"{total:x}", size

    def fetch_file(self, name: str, target: Path, algorithm: str) -> tuple[int, int, str]:
        """Download one of `entries` to a new file. Returns its size, its time and its checksum."""
        content = self.bucket.open(self.key if self.is_file() else joined(self.key, name))
        digest = hashlib.new(algorithm)

        def hashed() -> Iterator[bytes]:
            for data in content.chunks:
                digest.update(data)
                yield data

        Folder(target.parent).write(target.name, content._replace(chunks=hashed()))
        if target.stat().st_size != content.size:
            raise OSError(errno.EIO, "The download is not as long as the object", str(self))
        return content.size, content.modified, digest.hexdigest()

    def fetch_into(self, folder: Path) -> Path:
        """Download all of it, under its own name."""
        target = folder / self.name

        def fetch(entry: Entry) -> None:
            path = target if self.is_file() else target / entry.name
            if entry.kind == "directory":
                path.mkdir(parents=True, exist_ok=True)
            else:
                self.fetch_file(entry.name, path, "sha256")

        try:
            Folder(folder).require_room(sum(entry.size for entry in only_files(self.entries())))
            deque(in_parallel(fetch, self.entries(), self.bucket.threads, lambda entry: entry.size), 0)
        except OSError as error:
            raise UsageError(printable(f"{self} cannot be fetched ({describe_os_error(error)}).")) from None
        return target


Source = Path | BucketSource


def _both(url: str) -> UsageError:
    return UsageError(
        printable(f"{url} is both an object and a folder of others, which a deposit cannot hold.")
    )


def weight_of(entry: Entry) -> int:
    """The sum of these does not depend on the order of a listing."""
    return int.from_bytes(hashlib.blake2b(repr(entry).encode(), digest_size=16).digest())


@contextmanager
def on_this_machine(site: Site, source: Source) -> Iterator[Path]:
    """A source as a path. One in S3 is downloaded for as long as it is needed."""
    if isinstance(source, Path):
        yield source
    else:
        with scratch_folder(site.home / "tmp") as folder:
            yield source.fetch_into(folder)
