"""UUIDs that come out the same when a task is replayed."""

from hashlib import sha1

_VARIANT = {digit: "89ab"[int(digit, 16) & 3] for digit in "0123456789abcdef"}


def derive_uuid(namespace: str, name: str) -> str:
    """What `uuid.uuid5` gives, several times faster, and for names that are not UTF-8 too."""
    data = bytes.fromhex(namespace.replace("-", "")) + name.encode(errors="surrogateescape")
    h = sha1(data, usedforsecurity=False).hexdigest()
    return f"{h[:8]}-{h[8:12]}-5{h[13:16]}-{_VARIANT[h[16]]}{h[17:20]}-{h[20:32]}"


def task_uuid(job_uuid: str, file_number: int) -> str:
    """A job's UUID ends in eight zeros and its tasks count up from there, so tasks need no index."""
    return f"{job_uuid[:-8]}{file_number + 1:08x}"


def split_task_uuid(uuid: str) -> tuple[str, int]:
    """The job's UUID and the file's number, which is 0 for a task that ran once."""
    return uuid[:-8] + "0" * 8, int(uuid[-8:], 16) - 1
