"""Reading a PostgreSQL URL as libpq does. No message of this module quotes what could be a password."""

import os
import re
from typing import NamedTuple
from urllib.parse import unquote, urlencode

from amcp.errors import UsageError
from amcp.script.text import printable

FORM = "postgresql://USER:PASSWORD@HOST:PORT/NAME"

_FILES = ("passfile", "sslcert", "sslkey", "sslrootcert", "sslcrl")
_FOR_ASYNCPG = (
    *("dbname", "user", "password", "service", "target_session_attrs", "krbsrvname", "gsslib", "sslmode"),
    *("sslpassword", "sslnegotiation", "ssl_min_protocol_version", "ssl_max_protocol_version", *_FILES),
)
_AT_LOGIN = ("application_name", "options")
_KINDS_OF_SERVER = ("any", "read-write", "read-only", "primary", "standby", "prefer-standby")
_LINUX_LIMITS = {"keepalives_idle": 32767, "keepalives_interval": 32767, "keepalives_count": 127}
_NUMBERS = {
    "connect_timeout": 10,
    "keepalives": 1,
    "keepalives_idle": 20,
    "keepalives_interval": 10,
    "keepalives_count": 4,
    "tcp_user_timeout": 60_000,
}
_WITHOUT_EFFECT = ("client_encoding", "fallback_application_name", "sslcompression")
# What asyncpg cannot do, with the values that do not ask for it. Most are demands for security.
_ONLY_WITH: dict[str, tuple[str, ...]] = {
    "channel_binding": ("disable", "prefer"),
    "gssencmode": ("disable", "prefer"),
    "gssdelegation": ("0",),
    "load_balance_hosts": ("disable",),
    "max_protocol_version": ("3.0", "3.2", "latest"),
    "min_protocol_version": ("3.0",),
    "replication": ("0", "false", "no", "off"),
    "sslcertmode": ("allow",),
    "sslsni": ("1",),
    **dict.fromkeys(("require_auth", "requirepeer", "sslcrldir", "sslkeylogfile", "servicefile"), ()),
    **dict.fromkeys(("oauth_client_id", "oauth_client_secret", "oauth_issuer", "oauth_scope"), ()),
    **dict.fromkeys(("scram_client_key", "scram_server_key"), ()),
}
_MAY_HOLD_AN_AT_SIGN = ("user", "password", "dbname", "database", "host", "sslpassword", *_AT_LOGIN, *_FILES)
_QUERY = re.compile(r"\?(?=[\w.]+=|$)")
_HOST = re.compile(r"(\[[^\]]+\]|[^:\[\]?#]*)(?::([0-9]*))?")


class Keepalive(NamedTuple):
    """How a silent peer is noticed. 0 is the system's own value."""

    enabled: bool
    idle_seconds: int
    interval_seconds: int
    probes: int
    unacknowledged_milliseconds: int


class Target(NamedTuple):
    """A database, and how to connect to it."""

    description: str
    """Names it in messages."""
    urls: list[str]
    """For asyncpg, one for each host, to be tried in turn."""
    login_settings: dict[str, str]
    session_settings: dict[str, str]
    """The parameters that libpq does not know, which are taken for settings of the server."""
    connect_seconds: int | None
    keepalive: Keepalive
    files: list[str]

    def __repr__(self) -> str:
        return f"Target({self.description})"


def parse_url(url: str) -> Target:
    scheme, _, rest = url.strip().partition("://")
    address, *query = _QUERY.split(rest, maxsplit=1)
    given = _in_address(address) | _in_query("".join(query))
    given = _in_present_spelling(given)
    _drop_what_asks_for_nothing(given)
    if given.get("target_session_attrs", "any") not in _KINDS_OF_SERVER:
        raise UsageError(
            f"target_session_attrs in the database URL must be one of {', '.join(_KINDS_OF_SERVER)}."
        )
    servers = _servers(given.pop("host", ""), given.pop("port", ""))
    numbers = {name: _number(name, given.pop(name, str(usual))) for name, usual in _NUMBERS.items()}
    connect_seconds, enabled, *timing = numbers.values()
    shared = {name: given.pop(name) for name in _FOR_ASYNCPG if name in given}
    login = {"application_name": "amcp"} | {name: given.pop(name) for name in _AT_LOGIN if name in given}
    places = ",".join(":".join(server.values()) for server in servers)
    return Target(
        description=printable(f"{scheme}://{places}/{shared.get('dbname', '')}"),
        urls=[f"postgresql://?{urlencode(server | shared, errors='surrogateescape')}" for server in servers],
        login_settings=login,
        session_settings=given,
        connect_seconds=connect_seconds or None,
        keepalive=Keepalive(bool(enabled), *timing),
        files=[shared[name] for name in _FILES if name in shared],
    )


def _malformed() -> UsageError:
    return UsageError(
        f"The database setting must be a URL such as {FORM}; "
        "in a password or a name, write / as %2F, @ as %40, ? as %3F, & as %26 and % as %25."
    )


def _in_address(address: str) -> dict[str, str]:
    authority, _, name = address.partition("/")
    if "@" in name and ":" in address.rpartition("@")[0]:  # the slash may be part of a password
        raise _malformed()
    login, _, listed = authority.rpartition("@")
    user, _, password = login.partition(":")
    hosts, ports = [], []
    for server in listed.split(","):
        if not (found := _HOST.fullmatch(server)):
            raise _malformed()
        hosts.append(found[1])
        ports.append(found[2] or "")
    parts = {"user": user, "password": password, "dbname": name}
    parts |= {"host": ",".join(hosts), "port": ",".join(ports) if any(ports) else ""}
    return {key: unquote(value) for key, value in parts.items() if value}


def _in_query(query: str) -> dict[str, str]:
    given = {}
    for pair in filter(None, query.split("&")):
        name, equals, value = pair.partition("=")
        if not equals or not re.fullmatch(r"[\w.]+", name):
            raise _malformed()
        if "@" in value and name not in _MAY_HOLD_AN_AT_SIGN:  # the question mark may be part of a password
            raise _malformed()
        # To libpq a plus is a plus, but URL builders write one for each space between options.
        given[name] = unquote(value if name in _FOR_ASYNCPG else value.replace("+", " "))
    return {name: value for name, value in given.items() if value}


def _in_present_spelling(given: dict[str, str]) -> dict[str, str]:
    if "database" in given:
        given.setdefault("dbname", given.pop("database"))
    for name, demand in (("ssl", "true"), ("requiressl", "1")):
        if given.get(name) == demand:
            given.setdefault("sslmode", "require")
            del given[name]
    if given.get("requiressl") == "0":
        del given["requiressl"]
    if "hostaddr" in given:
        if "host" in given:
            raise UsageError("The database URL has both a host and hostaddr, and amcp can use only one.")
        given["host"] = given.pop("hostaddr")
    return given


def _drop_what_asks_for_nothing(given: dict[str, str]) -> None:
    """Take out the parameters that asyncpg lacks, and refuse the URL if one of them matters."""
    for name in _WITHOUT_EFFECT:
        given.pop(name, None)
    for name, harmless in _ONLY_WITH.items():
        if name in given and given.pop(name) not in harmless:
            advice = f"set it to {' or '.join(harmless)}" if harmless else "leave it out"
            raise UsageError(f"amcp cannot do what {name} in the database URL asks for; {advice}.")
    if given.get("sslrootcert") == "system" and not os.path.exists("system"):
        raise UsageError(
            "amcp cannot do what sslrootcert=system in the database URL asks for; name a file, "
            "such as /etc/ssl/certs/ca-certificates.crt, and add sslmode=verify-full."
        )


def _servers(listed_hosts: str, listed_ports: str) -> list[dict[str, str]]:
    hosts, ports = listed_hosts.split(","), listed_ports.split(",")
    if len(ports) == 1:
        ports *= len(hosts)
    if len(ports) != len(hosts) or not all(re.fullmatch(r"[0-9]{0,5}", port) for port in ports):
        raise _malformed()
    if any(port and not 0 < int(port) < 65536 for port in ports):
        raise _malformed()
    servers = []
    for host, port in zip(hosts, ports, strict=True):
        is_ipv6 = host.count(":") > 1 and not host.startswith(("[", "/"))
        server = {"host": f"[{host}]" if is_ipv6 else host, "port": port}
        servers.append({key: value for key, value in server.items() if value})
    return servers


def _number(name: str, text: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,9}", text.strip()):
        raise UsageError(f"{name} in the database URL must be a whole number.")
    if name in _LINUX_LIMITS and int(text) > _LINUX_LIMITS[name]:
        raise UsageError(f"{name} in the database URL must be at most {_LINUX_LIMITS[name]}.")
    return max(0, int(text))
