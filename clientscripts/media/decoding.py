"""Turns what a decoder raises on a bad file, which can be nearly anything, into one clause."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from amcp.policy.model import CommandError, MalformedError

DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_NOT_THE_FILES_FAULT = (*DISK_FULL, errno.EACCES, errno.EMFILE, errno.EROFS)


@contextmanager
def decoding() -> Iterator[None]:
    try:
        yield
    except CommandError:
        raise
    except MemoryError:
        raise CommandError("there is not enough memory to decode it") from None
    except Exception as error:
        if getattr(error, "errno", None) in _NOT_THE_FILES_FAULT:
            raise
        cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
        cause = " ".join(cause.split())[:300]  # libvips gives several lines
        raise MalformedError(f"it cannot be decoded ({cause.rstrip('.')})") from error
