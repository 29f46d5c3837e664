"""The templates, and the filters with which they word numbers, times and names."""

import json
import re
from datetime import datetime
from functools import cache
from os import fsencode
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from amcp import __version__
from amcp.db.inspection import OUTPUT_SHOWN
from amcp.db.reports import iso_time
from amcp.db.users import Role
from amcp.operations import permission
from amcp.script.text import counted, printable, size_in_words
from amcp.unit import variables
from amcp.web.views import seconds_of

STATIC = Path(__file__).with_name("static")


def _as_text(value: object) -> object:
    """A name's control characters and stray bytes are spelled out, wherever it is shown."""
    return printable(value) if type(value) is str else value


def _lines(text: str) -> Markup:
    lines = text.replace("\r\n", "\n").split("\n")
    return escape("\n".join("\t".join(map(printable, line.split("\t"))) for line in lines))


def _moment(seconds: float) -> Markup:
    shown = datetime.fromtimestamp(seconds).astimezone().strftime("%Y-%m-%d %H:%M %Z")
    return Markup('<time datetime="{}">{}</time>').format(iso_time(seconds), shown)


def _duration(seconds: float) -> str:
    if seconds < 1:
        return f"{max(seconds, 0) * 1000:.0f} ms"
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def _as_delivered(path: str) -> str:
    """An original name or a path in a bag, without the folders that every file has."""
    return re.sub(r"^(%\w+%)?(AIP/)?(data/)?(objects/)?", "", path)


def _in_words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)
    return spaced.capitalize().replace("Text/ocr", "OCR text")


def _with_code(text: str) -> Markup:
    """What stands between backticks is code."""
    parts = enumerate(text.split("`"))
    return Markup().join(Markup("<code>{}</code>").format(part) if n % 2 else part for n, part in parts)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals |= {
        "version": __version__,
        "has_role": lambda name: permission.has_role(Role(name)),
        "seconds_of": seconds_of,
        "output_shown": OUTPUT_SHOWN,
        "variables": variables,
    }
    environment.filters |= {
        "as_delivered": _as_delivered,
        "counted": counted,
        "duration": _duration,
        "in_words": _in_words,
        "json": lambda value: json.dumps(value, ensure_ascii=False),
        "lines": _lines,
        "moment": _moment,
        "number": "{:,}".format,
        "quoted": lambda text: quote(fsencode(text), safe=""),
        "size": size_in_words,
        "with_code": _with_code,
    }
    return environment


def render(template: str, context: dict[str, object]) -> str:
    """This blocks for a few milliseconds, and longer the first time."""
    return _environment().get_template(template).render(context)
