"""Sending a notification as an HTTP request."""

import json
import string
from base64 import b64encode
from http.client import HTTPException
from urllib.error import URLError
from urllib.parse import SplitResult, quote, unquote_to_bytes, urljoin, urlsplit
from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request

from amcp import __version__
from amcp.notify import templates
from amcp.notify.news import SECONDS, News, NotSent, unreachable
from amcp.notify.settings import WebhookSettings

_MOVED = (301, 307, 308)
# These answer a request that may have been acted on, or lead to a login page that says 200 to anything.
_SEE_ELSEWHERE = (302, 303)
_MOST_REDIRECTS = 5
_USUAL_PORTS = {"http": 80, "https": 443}


def call(hook: WebhookSettings, news: News) -> None:
    try:
        url, headers = _without_login(urlsplit(templates.fill(hook.url, news, templates.in_url)))
        body = _body(hook, news)
        headers |= {"User-Agent": f"amcp/{__version__}"} | (
            {"Content-Type": hook.content_type} if body else {}
        )
        for name, value in hook.headers.items():
            headers[name.title()] = templates.fill(value, news, templates.in_url)
        _follow(hook, url, headers, body)
    except URLError as error:
        raise unreachable(error.reason if isinstance(error.reason, OSError) else error) from None
    except (OSError, HTTPException) as error:
        raise unreachable(error) from None
    except ValueError:
        raise NotSent("its URL, or one that it redirects to, is not valid") from None


def _without_login(url: SplitResult) -> tuple[SplitResult, dict[str, str]]:
    """A URL, and its `USER:PASSWORD@` as a header."""
    login, _, host = url.netloc.rpartition("@")
    if not login:
        return url, {}
    credentials = b64encode(unquote_to_bytes(login if ":" in login else f"{login}:")).decode()
    return url._replace(netloc=host), {"Authorization": f"Basic {credentials}"}


def _body(hook: WebhookSettings, news: News) -> bytes | None:
    if hook.body is None:
        return json.dumps(news).encode() if hook.method in ("POST", "PUT", "PATCH") else None
    escape = templates.escape_for(hook.content_type)
    return (templates.fill(hook.body, news, escape) if escape else hook.body).encode() or None


def _follow(hook: WebhookSettings, url: SplitResult, headers: dict[str, str], body: bytes | None) -> None:
    """Send the request, and again with the same method and body to where it has moved on the same server."""
    for _ in range(_MOST_REDIRECTS + 1):
        status, location = _exchange(hook.method, url, headers, body)
        if status == hook.expected_status or (hook.expected_status is None and 200 <= status < 300):
            return
        if status in _SEE_ELSEWHERE:
            raise NotSent(
                f"it answered with the redirect {status}, so it may not have arrived; "
                "give the final URL, or set expected_status",
                final=True,
            )
        if status not in _MOVED or not location:
            expected = f" and not {hook.expected_status}" if hook.expected_status else ""
            raise NotSent(f"it answered {status}{expected}")
        moved = urlsplit(urljoin(url.geturl(), location))
        if not _may_have_the_secrets_of(url, moved):
            place = f"{moved.scheme}://{moved.netloc.rpartition('@')[2]}"
            raise NotSent(f"it redirects ({status}) to another server, {place}; give the final URL")
        url, _ = _without_login(moved)
    raise NotSent(f"it redirects more than {_MOST_REDIRECTS} times")


def _may_have_the_secrets_of(url: SplitResult, moved: SplitResult) -> bool:
    """The same server may, and so may the same host by HTTPS in place of HTTP."""
    before, after = ((each.scheme, each.port or _USUAL_PORTS.get(each.scheme)) for each in (url, moved))
    return moved.hostname == url.hostname and (
        before == after or (url.scheme, moved.scheme) == ("http", "https")
    )


def _exchange(method: str, url: SplitResult, headers: dict[str, str], body: bytes | None) -> tuple[int, str]:
    """The answer's status and Location. urllib's usual opener would turn a redirected POST into a GET."""
    opener = OpenerDirector()
    for handler in (ProxyHandler(), HTTPHandler(), HTTPSHandler()):
        opener.add_handler(handler)
    path, query = (quote(part, safe=string.punctuation) for part in (url.path, url.query))
    request = Request(url._replace(path=path, query=query).geturl(), body, headers, method=method)
    with opener.open(request, timeout=SECONDS) as answer:
        return answer.status, answer.headers.get("Location", "")
