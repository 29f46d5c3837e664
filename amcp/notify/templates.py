"""Filling `<package_uuid>` and the like into a webhook, escaped for where each stands."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import quote, quote_plus

from amcp.notify.news import News
from amcp.script.text import printable, storable
from amcp.userfiles import suggestion

Escape = Callable[[str], str]

# The prefixes keep them apart from the elements of an XML body.
_KEYS = {
    **{f"package_{key}": ("package", key) for key in ("uuid", "name", "type", "path", "location", "related")},
    **{f"deposit_{key}": (key,) for key in ("uuid", "name")},
    **{f"notification_{key}": (key,) for key in ("id", "time", "event", "message")},
}
_PLACEHOLDER = re.compile(f"<({'|'.join(_KEYS)})>")
_LIKE_A_PLACEHOLDER = re.compile(r"<((?:package|deposit|notification|source)_\w+)>", re.IGNORECASE)
_XML_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;"})
_FORM = "application/x-www-form-urlencoded"


def names_in(template: str) -> list[str]:
    return _PLACEHOLDER.findall(template)


def fill(template: str, news: News, escape: Escape) -> str:
    """In one pass, so that a value which looks like a placeholder stays as it is."""

    def value(found: re.Match[str]) -> str:
        *inside, key = _KEYS[found[1]]
        return escape((news.get(inside[0], {}) if inside else news).get(key) or "")

    return _PLACEHOLDER.sub(value, template)


def in_url(text: str) -> str:
    """For a URL or a header. Dots alone would be a step in a path."""
    return quote(_as_bytes(text), safe="") if text.strip(".") else "%2E" * len(text)


def _in_form(text: str) -> str:
    return quote_plus(_as_bytes(text))


def _in_json(text: str) -> str:
    return json.dumps(text)[1:-1]


def _in_xml(text: str) -> str:
    return printable(text).translate(_XML_ESCAPES)


def _as_bytes(text: str) -> bytes:
    with suppress(UnicodeEncodeError):
        return text.encode(errors="surrogateescape")
    return storable(text).encode()


def content_type_of(body: str) -> str:
    """What a body looks like, for a webhook that does not say."""
    start = _PLACEHOLDER.sub("x", body).lstrip()
    if re.match(r'\{|\[\s*["{\[]', start):
        return "application/json"
    if start.startswith("<"):
        return "application/xml"
    return _FORM if re.fullmatch(r"[\w.\[\]-]+=\S*", start) else "text/plain; charset=utf-8"


def escape_for(content_type: str) -> Escape | None:
    """None for a type in which amcp cannot keep text from being read as syntax."""
    media_type = content_type.partition(";")[0].strip().lower()
    if media_type.endswith(("/json", "+json")):
        return _in_json
    if media_type.endswith(("/xml", "+xml", "/html")):
        return _in_xml
    return {_FORM: _in_form, "text/plain": storable}.get(media_type)


def check_names(template: str) -> None:
    """Raise ValueError for what is meant as a placeholder and is none."""
    for name in _LIKE_A_PLACEHOLDER.findall(template):
        if name not in _KEYS and f"</{name}>" not in template:
            raise ValueError(f"<{name}> is no placeholder{suggestion(name.lower(), _KEYS, 0.8)}")


def check_body(body: str, content_type: str) -> None:
    """Raise ValueError unless every value will stay text in this body."""
    if not names_in(body):
        return
    escape = escape_for(content_type)
    if escape is None:
        raise ValueError("a body with placeholders needs a Content-Type of JSON, XML, a form or text/plain")
    if escape is _in_json:
        try:
            json.loads(_PLACEHOLDER.sub("x", body))
        except ValueError:
            raise ValueError("the body is not valid JSON, or has a placeholder outside quotes") from None
    elif escape is _in_xml and "html" not in content_type.lower():
        from xml.parsers import expat

        try:  # a character reference is allowed only in text and in the value of an attribute
            expat.ParserCreate("utf-8").Parse(_PLACEHOLDER.sub("&#120;", body), True)
        except expat.ExpatError:
            raise ValueError("the body is not well-formed XML, or has a placeholder inside a tag") from None
