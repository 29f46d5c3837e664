"""What a clamd leaves unscanned. Its protocol does not tell, so it is tried, or its settings are read."""

import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from amcp.script import GIB, MIB, size_in_words
from clientscripts.tools.clamav_reach import ScanLimits, unreached_part

USUAL_SETTINGS = ("/etc/clamav/clamd.conf", "/etc/clamd.d/scan.conf", "/usr/local/etc/clamd.conf")
MOST_BYTES = 2 * GIB - 1
"""ClamAV's own limit for one file."""
_OPTIONS = ("MaxFileSize", "MaxScanSize", "MaxFiles", "MaxRecursion")
_UNITS = {"": 1, "k": 1 << 10, "m": MIB, "g": GIB}
_USUAL_SCAN_SECONDS = 120
_DEEPER_THAN_ANY_LIMIT = 120
_ALERT = "Heuristics.Limits.Exceeded"


class ClamdLimits:
    def __init__(self, address: str, ask: Callable[[Iterable[bytes]], str]) -> None:
        """`ask` has clamd scan some bytes, and returns its answer."""
        self._ask = ask
        self._settings_path, self._settings = _settings_of(address)
        self._taken = 0

    @cached_property
    def alerts(self) -> bool:
        """Whether AlertExceedsMax is on."""
        data = os.urandom(64)  # clamd would remember what it has seen
        for _ in range(_DEEPER_THAN_ANY_LIMIT):
            data = zlib.compress(data, 0, wbits=31)
        return _ALERT in self._ask([data])

    def unreached_part(self, path: str, seconds: float) -> str:
        """A clause about what clamd cannot have scanned of a file that it took so long to call clean."""
        if self._settings_path or not self.alerts:
            allowed = self._number("MaxScanTime", _USUAL_SCAN_SECONDS * 1000) / 1000
            if seconds >= allowed and not self.alerts:
                return "the scan lasted to ClamAV's limit MaxScanTime"
            return unreached_part(path, self._stated())
        return unreached_part(path, ScanLimits(MOST_BYTES, 4 * GIB, 1 << 31, 100), self._takes)

    def describe(self) -> str:
        """For `amcp doctor`: the limits, how they are known, and what to change."""
        if self.alerts and not self._settings_path:
            taken = [size for size in (MIB, 25 * MIB, 100 * MIB) if self._takes(size)]
            reach = f"at least {size_in_words(taken[-1])}" if taken else f"less than {size_in_words(MIB)}"
            return f"clamd reports its limits, and scans parts of {reach}"
        limits = self._stated()
        known = (
            f"by {self._settings_path}" if self._settings_path else "as is assumed, for want of its settings"
        )
        text = (
            f"{known}, clamd scans parts of up to {size_in_words(limits.file_bytes)} (MaxFileSize) and "
            f"{size_in_words(limits.scan_bytes)} of a file in all (MaxScanSize), and larger ones get no Pass"
        )
        advice = "; it keeps silent at its limits, so set AlertExceedsMax and AlertEncrypted to yes"
        return text + ("" if self.alerts else advice)

    def _stated(self) -> ScanLimits:
        stated = ScanLimits(*map(self._number, _OPTIONS, ScanLimits()))
        return stated._replace(file_bytes=min(stated.file_bytes, MOST_BYTES))

    def _number(self, option: str, default: int) -> int:
        found = re.fullmatch(r"(\d+)([kmg]?)", self._settings.get(option, "").lower())
        return (int(found[1]) * _UNITS[found[2]] or 1 << 62) if found else default  # 0 is no limit

    def _takes(self, size: int) -> bool:
        """Whether MaxFileSize allows so much. clamd reports that limit for gzip, though not for zip."""
        if size > self._taken:
            for tried in (min(MOST_BYTES, 1 << size.bit_length()), size):
                if self._ask(_gzip_of_zeros(tried)) == "OK":
                    self._taken = tried
                    break
        return size <= self._taken


def _gzip_of_zeros(size: int) -> Iterator[bytes]:
    packer = zlib.compressobj(6, wbits=31)
    yield packer.compress(os.urandom(min(size, 16)))
    for start in range(16, size, MIB):
        yield packer.compress(bytes(min(MIB, size - start)))
    yield packer.flush()


def _settings_of(address: str) -> tuple[str, dict[str, str]]:
    """The path and the options of the clamd.conf on this machine that names the address, if one does."""
    host, _, port = address.rpartition(":")
    for path in USUAL_SETTINGS:
        try:
            text = Path(path).read_text(errors="replace")
        except OSError:
            continue
        options = dict(re.findall(r'^[ \t]*(\w+)[ \t]+"?(.*?)"?[ \t]*$', text, re.MULTILINE))
        socket = options.get("LocalSocket")
        if (socket and os.path.realpath(socket) == os.path.realpath(address)) or (
            host in ("localhost", "127.0.0.1", "[::1]") and options.get("TCPSocket") == port
        ):
            return path, options
    return "", {}
