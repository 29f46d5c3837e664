"""Streaming one object into S3 in bounded memory. boto3's own uploader cannot refuse to overwrite."""

import base64
import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from typing import Any

from amcp.script import MIB, in_parallel
from amcp.stores.medium import Opened
from amcp.stores.s3_client import code_of

MTIME = "mtime"
"""The metadata that holds a file's time, in seconds. rclone uses the same."""
PART_BYTES = 8 * MIB
_MOST_PARTS = 10_000
_PARTS_AT_ONCE = 4
# Parts of one large object at a time fill the line, and so memory does not grow with their number.
_large_upload = threading.Lock()


def upload(client: Any, bucket: str, key: str, content: Opened, *, only_if_absent: bool) -> None:
    """If the key is taken, the object there stays, and reading it back tells whether it is the same.

    That is no error, because a request whose answer was lost is sent again, and then meets its own object.
    """
    target = {"Bucket": bucket, "Key": key}
    seconds, fraction = divmod(abs(content.modified), 10**9)
    metadata = {MTIME: f"{'-' * (content.modified < 0)}{seconds}.{fraction:09}"} if content.modified else {}
    if content.size <= PART_BYTES:
        body = b"".join(content.chunks)
        _create(
            client.put_object, only_if_absent, **target, Body=body, ContentMD5=_md5(body), Metadata=metadata
        )
        return
    with _large_upload:
        upload_id = client.create_multipart_upload(**target, Metadata=metadata)["UploadId"]

        def send(numbered: tuple[int, bytes]) -> dict[str, Any]:
            number, body = numbered
            reply = client.upload_part(
                **target, UploadId=upload_id, PartNumber=number, Body=body, ContentMD5=_md5(body)
            )
            return {"PartNumber": number, "ETag": reply["ETag"]}

        completed = False
        try:
            size = max(PART_BYTES, -(-content.size // _MOST_PARTS))
            sent = in_parallel(
                send, zip(count(1), _parts(content.chunks, size)), _PARTS_AT_ONCE, lambda _: size
            )
            parts = {"Parts": sorted(sent, key=lambda part: part["PartNumber"])}
            completed = _create(
                client.complete_multipart_upload,
                only_if_absent,
                **target,
                UploadId=upload_id,
                MultipartUpload=parts,
            )
        finally:
            if not completed:
                with suppress(Exception):  # the server may be what failed; the next attempt clears it away
                    abort(client, bucket, key, upload_id)


def abort(client: Any, bucket: str, key: str, upload_id: str) -> None:
    try:
        client.abort_multipart_upload(Bucket=bucket, Key=key, UploadId=upload_id)
    except Exception as error:
        if code_of(error) != "NoSuchUpload":
            raise


def _create(request: Callable[..., object], only_if_absent: bool, **parameters: object) -> bool:
    """Send the request that brings an object into being. Returns False if it may not have."""
    try:
        request(**parameters, **({"IfNoneMatch": "*"} if only_if_absent else {}))
    except Exception as error:
        if code_of(error) in ("PreconditionFailed", "412", "NoSuchUpload"):
            return False
        if only_if_absent and code_of(error) in ("NotImplemented", "501"):  # the store has looked beforehand
            return _create(request, False, **parameters)
        raise
    return True


def _parts(chunks: Iterator[bytes], size: int) -> Iterator[bytes]:
    """All of one size but the last, as some servers demand."""
    buffer = bytearray()
    for chunk in chunks:
        buffer += chunk
        while len(buffer) >= size:
            yield bytes(memoryview(buffer)[:size])
            del buffer[:size]
    if buffer:
        yield bytes(buffer)


def _md5(body: bytes) -> str:
    return base64.b64encode(hashlib.md5(body, usedforsecurity=False).digest()).decode()
