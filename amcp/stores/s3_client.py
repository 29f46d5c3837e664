"""Interface to boto3: one client for an endpoint, and its errors as amcp's."""

import errno
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from amcp.script import printable
from amcp.stores import credentials
from amcp.stores.medium import UnreachableError

CONNECTIONS = 16
_ATTEMPTS = "5"
_ABSENT = ("NoSuchKey", "NotFound", "404")
_CAUSES = {
    "NoSuchBucket": "there is no such bucket",
    "InvalidAccessKeyId": "the server does not know the access key",
    "SignatureDoesNotMatch": "the secret key is wrong",
    "AccessDenied": "access is denied",
    "403": "access is denied",
    "InvalidObjectState": "the object is archived, and must be restored first",
}
_making = threading.Lock()


def client_for(endpoint: str) -> Any:
    with _making:
        return _client(endpoint, tuple(credentials.held().items()))


@lru_cache(maxsize=8)
def _client(endpoint: str, keys: tuple[tuple[str, str], ...]) -> Any:
    import boto3
    from botocore.config import Config

    given = dict(keys)
    session = boto3.Session(
        given.get("AWS_ACCESS_KEY_ID"),
        given.get("AWS_SECRET_ACCESS_KEY"),
        given.get("AWS_SESSION_TOKEN") or given.get("AWS_SECURITY_TOKEN"),
    )
    attempts = os.environ.get("AWS_MAX_ATTEMPTS", "")
    config = Config(
        retries={
            "mode": "standard",
            "total_max_attempts": int(attempts if attempts.isdecimal() and int(attempts) else _ATTEMPTS),
        },
        connect_timeout=10,
        read_timeout=120,
        tcp_keepalive=True,
        max_pool_connections=CONNECTIONS,
        # Many servers refuse or ignore the newer checksums. amcp sends an MD5, and reads everything back.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    return session.client("s3", endpoint_url=endpoint or None, config=config)


def code_of(error: BaseException) -> str:
    """S3's name for an error; empty for one that did not come from the server."""
    response = getattr(error, "response", None)
    return str(response.get("Error", {}).get("Code", "")) if isinstance(response, dict) else ""


@contextmanager
def explained(url: str) -> Iterator[None]:
    """Only the kind of an error is passed on, because a server's own text may quote a key."""
    try:
        from botocore import exceptions
    except ImportError:
        raise UnreachableError(f"{url} cannot be reached without boto3; install amcp[s3].") from None
    try:
        yield
    except exceptions.ClientError as error:
        code = code_of(error)
        if code in _ABSENT:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), url) from None
        cause = _CAUSES.get(code) or f"the server answered {code or 'with an error'}"
    except (exceptions.NoCredentialsError, exceptions.PartialCredentialsError):
        cause = "there are no keys; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or use AWS's files"
    except exceptions.ProfileNotFound:
        cause = "AWS's files lack the profile that AWS_PROFILE names"
    except exceptions.SSLError:
        cause = "its certificate is not trusted (AWS_CA_BUNDLE can name one)"
    except (exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError):
        cause = "the server does not answer, or breaks off"
    except exceptions.BotoCoreError as error:
        cause = f"the request could not be made ({type(error).__name__})"
    else:
        return
    raise UnreachableError(printable(f"{url} cannot be reached: {cause}."))
