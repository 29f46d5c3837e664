"""ClamAV: through clamd if one answers, and otherwise by running clamscan once for many files."""

import os
import re
import socket
import struct
import time
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, Protocol

from amcp.script import CHUNK, Clamav, Failure, Site, Tool, complaint, counted, event_detail, run_command
from clientscripts.tools.clamav_reach import ENCRYPTED, ScanLimits, unreached_part
from clientscripts.tools.clamd_limits import MOST_BYTES, ClamdLimits

TOOL = Tool(
    "ClamAV",
    ("clamscan",),
    ("--version",),
    without_it="No file is scanned for viruses, and answering Yes to the scan fails the unit.",
    install="apt install clamav clamav-daemon, then freshclam for the signatures",
)

USUAL_SOCKETS = ("/var/run/clamav/clamd.ctl", "/run/clamd.scan/clamd.sock")
_SECONDS_TO_ANSWER = 10
_MOST_PARTS = 1_000_000
_COMMAND_LINE_BYTES = 500_000


class ScannerError(Exception):
    """No file can be scanned. The message is a clause."""


class Result(NamedTuple):
    verdict: Literal["clean", "infected", "unscanned"]
    cause: str = ""
    """The signature's name, or why the file was not scanned."""


class Scanner(Protocol):
    detail: str

    def scan(self, paths: Sequence[str]) -> list[Result]: ...


def find_scanner(settings: Clamav) -> Scanner:
    if settings.server:
        return Clamd(settings.server)
    for path in () if settings.database else filter(os.path.exists, USUAL_SOCKETS):
        try:
            return Clamd(path)
        except ScannerError:
            continue  # a socket that a stopped clamd left behind
    return Clamscan(settings)


def available(site: Site) -> bool:
    try:
        find_scanner(site.clamav)
    except ScannerError:
        return False
    return True


class Clamd:
    """Files are streamed to it. Given a path, it would answer OK for one that is too large to scan."""

    def __init__(self, address: str) -> None:
        self._address = address
        try:
            with self._connect() as connection:
                connection.sendall(b"zVERSION\0")
                version = _reply(connection)
        except (OSError, ValueError, OverflowError) as error:
            raise self._unreachable(error) from error
        if not version.startswith("ClamAV"):
            raise ScannerError(f"what answers at {address} is not clamd")
        self.detail = _detail("clamd", version, "unofficial")
        self.limits = ClamdLimits(address, self._ask)

    def scan(self, paths: Sequence[str]) -> list[Result]:
        return [self._scan(path) for path in paths]

    def _scan(self, path: str) -> Result:
        started = time.monotonic()
        with open(path, "rb") as stream:
            answer = self._ask(iter(lambda: stream.read(CHUNK), b""))
        if "size limit exceeded" in answer:
            return Result("unscanned", "it is larger than clamd's StreamMaxLength")
        result = _result(answer)
        if result.verdict == "clean" and (
            cause := self.limits.unreached_part(path, time.monotonic() - started)
        ):
            return Result("unscanned", cause)
        return result

    def _ask(self, chunks: Iterable[bytes]) -> str:
        try:
            with self._connect() as connection:
                connection.settimeout(None)  # the task's time limit takes over
                try:
                    connection.sendall(b"zINSTREAM\0")
                    for data in filter(None, chunks):  # an empty chunk would end the stream
                        connection.sendall(struct.pack(">I", len(data)) + data)
                    connection.sendall(bytes(4))
                except (BrokenPipeError, ConnectionResetError):
                    pass  # it hangs up on a stream that is too long, having said so
                reply = _reply(connection)
        except OSError as error:
            raise self._unreachable(error) from error
        if not reply:
            raise ScannerError(f"clamd at {self._address} hung up without an answer")
        return reply.removeprefix("stream: ")

    def _connect(self) -> socket.socket:
        host, colon, port = self._address.rpartition(":")
        if colon and "/" not in self._address:
            return socket.create_connection((host.strip("[]"), int(port)), _SECONDS_TO_ANSWER)
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(_SECONDS_TO_ANSWER)
        try:
            connection.connect(self._address)
        except OSError:
            connection.close()
            raise
        return connection

    def _unreachable(self, error: Exception) -> ScannerError:
        cause = getattr(error, "strerror", None) or error
        return ScannerError(f"clamd does not answer at {self._address} ({cause})")


class Clamscan:
    def __init__(self, settings: Clamav) -> None:
        if not (program := TOOL.path):
            raise ScannerError("ClamAV is not installed")
        self._command = [program, *([f"--database={settings.database}"] if settings.database else [])]
        self._limits = ScanLimits(min(settings.max_file_bytes, MOST_BYTES), MOST_BYTES, _MOST_PARTS)
        version = run_command([*self._command, "--version"]).stdout.strip()
        self.detail = _detail("clamscan", version, "" if "/" in version else self._own_signatures(settings))

    def _own_signatures(self, settings: Clamav) -> str:
        """Its version names only the official ones. Without those it starts quickly, so it can be asked."""
        done = run_command([*self._command, "--debug", os.devnull])
        known = re.search(r"Known viruses: (\d+)", done.stdout)
        if (known and known[1] == "0") or "No supported database files" in done.stderr:
            where = f"in {settings.database}" if settings.database else "(freshclam fetches them)"
            raise ScannerError(f"ClamAV has no signatures {where}")
        names = ", ".join(sorted(re.findall(r"/([^/\n]+) loaded$", done.stderr, re.MULTILINE))[:10])
        return f"{names or 'unofficial'} ({counted(int(known[1]), 'signature')})" if known else "unofficial"

    def scan(self, paths: Sequence[str]) -> list[Result]:
        """It prints a line for each path, so a path with a line break in it goes alone."""
        groups: list[list[str]] = [[]]
        length = 0
        for path in paths:
            length += len(path)
            if "\n" in path:
                groups.insert(0, [path])
            elif length > _COMMAND_LINE_BYTES:
                groups.append([path])
                length = 0
            else:
                groups[-1].append(path)
        results = {path: result for group in groups if group for path, result in self._scan(group).items()}
        for path, result in results.items():
            if result.verdict == "clean" and (cause := unreached_part(path, self._limits)):
                results[path] = Result("unscanned", cause)
        return [results[path] for path in paths]

    def _scan(self, paths: list[str]) -> dict[str, Result]:
        names = ("filesize", "scansize", "files", "recursion")
        limits = [f"--max-{name}={most}" for name, most in zip(names, self._limits, strict=True)]
        alerts = ["--alert-exceeds-max=yes", "--alert-encrypted=yes"]
        real = {os.path.realpath(path): path for path in paths}
        done = run_command([*self._command, "--no-summary", "--max-scantime=0", *alerts, *limits, *real])
        if done.exit_code not in (0, 1) and not done.stdout:
            raise ScannerError(complaint("clamscan", done))
        lines = [done.stdout.rstrip("\n")] if "\n" in next(iter(real)) else done.stdout.split("\n")
        answers = {name: answer for name, _, answer in (line.rpartition(": ") for line in lines)}
        results = {path: _result(answers.get(name, "no answer")) for name, path in real.items()}
        if done.exit_code == 1 and not any(answers.get(name, "").endswith(" FOUND") for name in real):
            raise Failure("The virus scan found something, but clamscan did not say in which file.")
        return results


def _reply(connection: socket.socket) -> str:
    data = b""
    while b"\0" not in data and len(data) < CHUNK and (more := connection.recv(4096)):
        data += more
    return data.partition(b"\0")[0].decode(errors="replace").strip()


def _result(answer: str) -> Result:
    if answer in ("OK", "Empty file"):
        return Result("clean")
    if limit := re.fullmatch(r"Heuristics\.Limits\.Exceeded\.?(\w*) FOUND", answer):
        return Result("unscanned", f"it is past ClamAV's limit {limit.group(1)}".strip())
    if answer.startswith("Heuristics.Encrypted."):
        return Result("unscanned", ENCRYPTED)
    if answer.endswith(" FOUND"):
        return Result("infected", answer.removesuffix(" FOUND"))
    return Result("unscanned", f"ClamAV gave no verdict ({answer})")


def _detail(program: str, version: str, own_definitions: str) -> str:
    release, _, official = version.removeprefix("ClamAV ").partition("/")
    return event_detail(f"ClamAV ({program})", release, virusDefinitions=official or own_definitions)
