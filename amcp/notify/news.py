"""What a notification says, and how an attempt to send it fails."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

PackageEvent = Literal["aip_stored", "aip_reingested", "dip_stored", "package_deleted"]
Event = Literal["failed", "waiting", "stored", "notice", PackageEvent]
PACKAGE_EVENTS: tuple[PackageEvent, ...] = get_args(PackageEvent)

News = dict[str, Any]
"""The JSON of docs/notifications.md. It always has `event`, `message`, `uuid`, `name`, `id` and `time`."""

SECONDS = 15
"""How long a command may run, or a server stay silent."""


class NotSent(Exception):
    """An attempt failed. The message is a clause that holds no secret."""

    def __init__(
        self, cause: str, *, final: bool = False, unreachable: bool = False, settled: Sequence[str] = ()
    ) -> None:
        super().__init__(cause)
        self.final = final
        """Another attempt would not help, or might deliver it twice."""
        self.unreachable = unreachable
        """The channel is down, so that its other notifications would fail too."""
        self.settled = list(settled)
        """The recipients who have it now, or never will."""


def unreachable(error: BaseException) -> NotSent:
    """Word a failure by the system's text or the error's kind, since the rest may quote a URL."""
    if isinstance(error, TimeoutError):
        return NotSent(f"no answer in {SECONDS:g} seconds", unreachable=True)
    return NotSent(getattr(error, "strerror", None) or type(error).__name__, unreachable=True)
