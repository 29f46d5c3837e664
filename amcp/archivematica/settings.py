"""serverConfig.conf and clientConfig.conf as amcp's settings."""

import configparser
import json
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from amcp.errors import UsageError
from amcp.script.settings import MIB
from amcp.script.text import printable
from amcp.userfiles import read_text

_OWN_SECTIONS = ("mcpserver", "mcpclient", "protocol")
_STOCK_INSTALLATION = "/usr/lib/archivematica/"


class _LeftOut(Exception):
    """The key's value has no meaning here. The message says why."""


def _seconds(text: str) -> float:
    if not 0 <= (number := float(_number(float, text))) < math.inf:
        raise ValueError("a number of seconds")
    return number


def _positive(text: str) -> float:
    if not 0 < (number := float(_number(float, text))) < math.inf:
        raise ValueError("a number above 0")
    return number


def _number(kind: type[int] | type[float], text: str) -> Any:
    try:
        return kind(text)
    except ValueError:
        raise ValueError("a whole number" if kind is int else "a number") from None


def _count(text: str) -> int:
    if (number := int(_number(int, text))) <= 0:
        raise _LeftOut("amcp's default applies")
    return number


def _is_on(text: str) -> bool:
    if text.lower() not in configparser.ConfigParser.BOOLEAN_STATES:
        raise ValueError("true or false")
    return configparser.ConfigParser.BOOLEAN_STATES[text.lower()]


def _security(kind: str) -> Callable[[str], str]:
    def convert(text: str) -> str:
        if not _is_on(text):
            raise _LeftOut("it is off, as it is by default")
        return kind

    return convert


def _polls(text: str) -> bool:
    if text.lower() not in ("poll", "inotify"):
        raise ValueError("poll or inotify")
    return text.lower() == "poll"


def _gearman(text: str) -> str:
    address = text if re.search(r":\d+$", text) else f"{text}:4730"
    if address.rpartition(":")[0] in ("localhost", "127.0.0.1", "[::1]"):
        raise _LeftOut(f'one machine needs no gearmand; to use it anyway, set gearman = "{address}"')
    return address


def _own_scripts(setting: str) -> Callable[[str], str]:
    def convert(path: str) -> str:
        if path.startswith(_STOCK_INSTALLATION):
            raise _LeftOut(f"Archivematica's own scripts need its database; name only yours in {setting}")
        if os.path.isabs(path) and not os.path.exists(path):
            raise _LeftOut(f"{path} is not on this machine; once it is, name it in {setting}")
        return path

    return convert


def _file_names(text: str) -> list[str]:
    return [name.strip().replace("\\r", "\r") for name in text.split(",") if name.strip()]


_SETTINGS: dict[str, tuple[str, Callable[[str], object]]] = {
    "mcparchivematicaserver": ("gearman", _gearman),
    "gearmanserverworker": ("gearman", _gearman),
    "watchdirectoriespollinterval": ("watch_interval", _positive),
    "watch_directory_interval": ("watch_interval", _positive),
    "watch_directory_method": ("watch_polling", _polls),
    "waitonautoapprove": ("wait_on_auto_approve", _seconds),
    "processingxmlfile": ("processing_xml_file", str),
    "workflow_file": ("workflow", str),
    "batch_size": ("batch_size", _count),
    "concurrent_packages": ("max_units", _count),
    "workers": ("workers", _count),
    "numberoftasks": ("workers", _count),
    "removablefiles": ("removable_files", _file_names),
    "archivematicaclientmodules": ("client_modules", _own_scripts("client_modules")),
    "clientscriptsdirectory": ("script_folders", lambda path: [_own_scripts("script_folders")(path)]),
    "clamav_server": ("clamav.server", str),
    "clamav_client_max_file_size": ("clamav.max_file_bytes", lambda text: int(_positive(text) * MIB)),
    "email.host": ("notify.smtp", str),
    "email.host_user": ("notify.smtp_user", str),
    "email.host_password": ("notify.smtp_password", str),
    "email.use_tls": ("notify.smtp_security", _security("starttls")),
    "email.use_ssl": ("notify.smtp_security", _security("tls")),
    "email.default_from_email": ("notify.email_from", str),
}

# By what a key, in lower case, starts with.
_REASONS = {
    "shareddirectory": "the shared directory is amcp's home; give --home {value}, or set AMCP_HOME",
    "processingdirectory|rejecteddirectory|watchdirectorypath|temp_dir|clientassetsdirectory": (
        "this folder has a fixed place in the home"
    ),
    "limit|reservedas|maxthreads|worker_threads|rpc_threads|max_tasks_per_child": (
        "the settings workers and max_units bound what runs at once"
    ),
    "elasticsearch|search_enabled|disable|index_aip": "search is built in and always on",
    "storage_service": "storage is built in; see the setting locations",
    "loadsupportedcommandsspecial": "every section of the modules file is read",
    "clamav_": "amcp uses clamd if it answers, and otherwise clamscan",
    "capture_client_script_output": "output is always kept, up to limits.task_output_bytes",
    "metadata_xml_validation": "XML is validated against the schemas in the setting xml_schemas",
    "time_zone": "times are recorded in UTC",
    "django": "amcp does not use Django",
    r"client\.": "amcp uses SQLite or PostgreSQL; see the setting database",
    r"email\.": "see the [notify] settings",
    "": "amcp has nothing like it",
}


def read_confs(paths: Iterable[Path]) -> tuple[dict[str, Any], list[str]]:
    """Values for Settings, and a line for each key that has no meaning here. A later file wins."""
    values: dict[str, Any] = {}
    notes = []
    for path in paths:
        for origin, written, key, text in _entries(path):
            try:
                name, value = _setting(key, text)
            except _LeftOut as reason:
                notes.append(printable(f"{origin}: {written} has no meaning here: {reason}."))
            except ValueError as wanted:
                raise UsageError(printable(f'{origin}: {written} must be {wanted}, not "{text}".')) from None
            else:
                section, _, name = name.rpartition(".")
                (values.setdefault(section, {}) if section else values)[name] = value
    return values, notes


def as_toml(values: dict[str, Any], notes: Iterable[str]) -> str:
    def lines(table: dict[str, Any]) -> list[str]:
        plain = {name: value for name, value in table.items() if not isinstance(value, dict)}
        # JSON's strings, numbers and lists are TOML's too, but for the delete character.
        written = (f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in plain.items())
        return [line.replace("\x7f", "\\u007f") for line in written]

    tables = [[f"[{name}]", *lines(table)] for name, table in values.items() if isinstance(table, dict)]
    blocks = [lines(values), *tables, [f"# {note}" for note in notes]]
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _setting(key: str, text: str) -> tuple[str, object]:
    if key not in _SETTINGS:
        reason = next(reason for start, reason in _REASONS.items() if re.match(start, key))
        raise _LeftOut(reason.format(value=text))
    if not text:
        raise _LeftOut("it is empty")
    name, convert = _SETTINGS[key]
    return name, convert(re.sub(r'^"(.*)"$', r"\1", text))


def _entries(path: Path) -> Iterator[tuple[str, str, str, str]]:
    """Each key's `file, line N`, its spelling there, its name in the tables above, and its value."""
    lines = [line.strip() for line in read_text(path).split("\n")]
    parser = configparser.ConfigParser(interpolation=None, strict=False, inline_comment_prefixes=(";", "#"))
    try:
        parser.read_file(lines)
    except configparser.MissingSectionHeaderError as error:
        raise UsageError(
            f"{path}, line {error.lineno}: a section such as [MCPServer] must come first."
        ) from None
    except configparser.ParsingError as error:
        raise UsageError(f'{path}, line {error.errors[0][0]}: this is not "key = value".') from None
    if not any(section.lower() in _OWN_SECTIONS for section in parser.sections()):
        raise UsageError(f"{path} has neither an [MCPServer] nor an [MCPClient] section.")
    section = ""
    # The parser keeps neither lines nor spellings.
    for number, line in enumerate(lines, 1):
        if header := parser.SECTCRE.match(line):
            section = header["header"]
        elif (written := re.split("[=:]", line)[0].strip()) and parser.has_option(section, written):
            key, text = written.lower(), parser[section][written].replace("%%", "%")
            if section.lower() not in _OWN_SECTIONS:
                key, written = f"{section.lower()}.{key}", f"[{section}] {written}"
            if key == "email.host" and text:
                text += f":{parser[section].get('port') or 25}"
            if key != "email.port":
                yield f"{path}, line {number}", written, key, text
