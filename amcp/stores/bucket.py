"""A prefix in an S3 bucket as a medium."""

import errno
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from amcp.script import CHUNK
from amcp.stores import s3_upload
from amcp.stores.medium import Entry, Medium, Opened, UnreachableError, joined, only_files
from amcp.stores.s3_client import client_for, code_of, explained

_KEY_BYTES = 1024
_DELETED_AT_ONCE = 1000
_RESUMPTIONS = 5
_NOT_OFFERED = ("NotImplemented", "MethodNotAllowed", "501", "405")


class Bucket(Medium):
    threads = 8

    def __init__(self, url: str, endpoint: str = "") -> None:
        self.root = url.rstrip("/")
        self._endpoint = endpoint
        self._name, _, self._prefix = self.root.removeprefix("s3://").partition("/")

    @property
    def _client(self) -> Any:
        return client_for(self._endpoint)

    def address(self, key: str) -> str:
        return joined(self.root, key)

    def _whole(self, key: str) -> str:
        whole = joined(self._prefix, key)
        try:
            if len(whole.encode()) <= _KEY_BYTES:
                return whole
            cause = f"S3 takes no name of more than {_KEY_BYTES:,} bytes; compress the package"
        except UnicodeEncodeError:
            cause = "S3 takes only names in UTF-8; compress the package"
        raise OSError(errno.EINVAL, cause, self.address(key))

    def _below(self, key: str) -> str:
        """With its slash, so that `box` never stands for `box2`."""
        return (whole := self._whole(key)) and f"{whole}/"

    def _pages(self, operation: str, prefix: str, **options: object) -> Iterator[dict[str, Any]]:
        paginator = self._client.get_paginator(operation)
        yield from paginator.paginate(Bucket=self._name, Prefix=prefix, **options)

    def entry(self, key: str) -> Entry | None:
        name = key.rpartition("/")[2]
        try:
            whole = self._whole(key)
        except OSError:
            return None
        if key:
            with suppress(FileNotFoundError), explained(self.address(key)):
                found = self._client.head_object(Bucket=self._name, Key=whole)
                if "directory" not in found.get("ContentType", ""):
                    return Entry(
                        name, "file", found["ContentLength"], _modified(found), found.get("ETag", "")
                    )
        # A listing also tells a missing bucket from a missing object, which HEAD cannot.
        return Entry(name, "directory") if any(only_files(self._listing(key, MaxKeys=20))) else None

    def _listing(self, key: str, **options: object) -> Iterator[Entry]:
        prefix = self._below(key)
        with suppress(FileNotFoundError), explained(self.address(key)):
            for page in self._pages("list_objects_v2", prefix, **options):
                for common in page.get("CommonPrefixes", ()):
                    yield Entry(common["Prefix"].removeprefix(prefix).removesuffix("/"), "directory")
                for found in page.get("Contents", ()):
                    name, modified = found["Key"].removeprefix(prefix), _modified(found)
                    if name.endswith("/"):  # how consoles and some servers show a folder
                        yield Entry(name.removesuffix("/"), "directory", 0, modified)
                    elif name:
                        yield Entry(name, "file", found["Size"], modified, found.get("ETag", ""))

    def children(self, key: str) -> list[Entry]:
        return sorted(entry for entry in self._listing(key, Delimiter="/") if entry.name)

    def walk(self, key: str) -> Iterator[Entry]:
        return self._listing(key)

    def open(self, key: str, start: int = 0) -> Opened:
        part = {"Range": f"bytes={start}-"} if start else {}
        with explained(self.address(key)):
            reply = self._client.get_object(Bucket=self._name, Key=self._whole(key), **part)
        if start and "ContentRange" not in reply:
            raise UnreachableError(f"The server cannot send a part of {self.address(key)}.")
        return Opened(reply["ContentLength"], _modified(reply), self._chunks(key, reply, start))

    def _chunks(self, key: str, reply: dict[str, Any], position: int) -> Iterator[bytes]:
        """A download that breaks off goes on from where it was, so that an hour's reading is not lost."""
        size, same = (
            position + reply["ContentLength"],
            {"IfMatch": reply["ETag"]} if reply.get("ETag") else {},
        )
        failures = 0
        while True:
            try:
                with explained(self.address(key)):
                    if failures:
                        reply = self._client.get_object(
                            Bucket=self._name, Key=self._whole(key), Range=f"bytes={position}-", **same
                        )
                        if reply["ContentLength"] != size - position:
                            raise UnreachableError(f"The download of {self.address(key)} cannot be resumed.")
                    with reply["Body"]:
                        for data in reply["Body"].iter_chunks(CHUNK):
                            position, failures = position + len(data), 0
                            yield data
                return
            except UnreachableError:
                failures += 1
                if failures > _RESUMPTIONS:
                    raise

    def write(self, key: str, content: Opened) -> None:
        with explained(self.address(key)):
            s3_upload.upload(self._client, self._name, self._whole(key), content, only_if_absent=True)

    def replace(self, key: str, content: Opened) -> None:
        self._abort_uploads(key)
        with explained(self.address(key)):
            s3_upload.upload(self._client, self._name, self._whole(key), content, only_if_absent=False)

    def flush(self, key: str) -> None:
        """S3 has stored what it has acknowledged."""

    def require_room(self, size: int) -> None:
        """A bucket does not say how much it can take."""

    def delete(self, key: str) -> None:
        whole = self._whole(key)
        self._abort_uploads(key)
        with explained(self.address(key)):
            below = (f"{whole}/{entry.name}{'/' * (entry.kind == 'directory')}" for entry in self.walk(key))
            kept = self._delete_objects({"Key": name} for name in below)
            if (entry := self.entry(key)) and entry.kind == "file":
                kept |= self._delete_objects(iter([{"Key": whole}]))
            self._delete_versions(key, known_to_exist=kept)
        if any(only_files(self.walk(key))):
            raise OSError(
                errno.EIO, "The server says that it is deleted, and still lists it", self.address(key)
            )

    def _delete_objects(self, objects: Iterator[dict[str, str]]) -> bool:
        """Returns whether the bucket has only hidden them, as one that keeps versions does."""
        hidden = False
        while some := list(islice(objects, _DELETED_AT_ONCE)):
            reply = self._client.delete_objects(Bucket=self._name, Delete={"Objects": some})
            for refused in reply.get("Errors", ()):
                if refused.get("Code") != "NoSuchKey":
                    cause = f"The server refuses to delete it ({refused.get('Code')})"
                    raise OSError(errno.EACCES, cause, f"s3://{self._name}/{refused.get('Key')}")
            hidden |= any(each.get("DeleteMarker") for each in reply.get("Deleted", ()))
        return hidden

    def _delete_versions(self, key: str, *, known_to_exist: bool) -> None:
        whole = self._whole(key)
        try:
            if not known_to_exist and not self._client.get_bucket_versioning(Bucket=self._name).get("Status"):
                return
        except Exception as error:
            if code_of(error) in (*_NOT_OFFERED, "AccessDenied"):
                return
            raise
        self._delete_objects(
            {"Key": version["Key"], "VersionId": version["VersionId"]}
            for page in self._pages("list_object_versions", whole)
            for version in (*page.get("Versions", ()), *page.get("DeleteMarkers", ()))
            if f"{version['Key']}/".startswith(f"{whole}/")
        )

    def _abort_uploads(self, key: str) -> None:
        """The parts of an upload that was cut off are not listed, and are kept and paid for until this."""
        whole = self._whole(key)
        with explained(self.address(key)):
            try:
                begun = [
                    each
                    for page in self._pages("list_multipart_uploads", whole)
                    for each in page.get("Uploads", ())
                ]
            except Exception as error:
                if code_of(error) in (*_NOT_OFFERED, "AccessDenied", "NoSuchUpload"):
                    return
                raise
            for upload in begun:
                if f"{upload['Key']}/".startswith(f"{whole}/"):
                    s3_upload.abort(self._client, self._name, upload["Key"], upload["UploadId"])


def _modified(found: dict[str, Any]) -> int:
    """The file's own time if the object has it, and else that of its upload."""
    if own := re.fullmatch(
        r"(-?\d{1,10})(?:\.(\d{1,9}))?", found.get("Metadata", {}).get(s3_upload.MTIME, "")
    ):
        return int(own[1] + (own[2] or "").ljust(9, "0"))
    return int(found["LastModified"].timestamp()) * 10**9 if "LastModified" in found else 0
