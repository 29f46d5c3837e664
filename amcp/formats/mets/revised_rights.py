"""The rights that each file has after a re-ingest."""

from collections.abc import Sequence
from typing import NamedTuple

from amcp.formats.controlfiles.closures import closures, in_words, is_same_statement, revise
from amcp.formats.controlfiles.model import ControlData, Rights, Withdrawal
from amcp.formats.controlfiles.paths import containers_of, delivered_name
from amcp.formats.mets.previous import OldRights, Previous
from amcp.script import File


class RightsNow(NamedTuple):
    in_force: list[Rights]
    loosened: list[str]
    """A clause for each restriction that has ended or loosened."""
    still_closed_by: list[str]
    """The earlier statements that close the file, although a new one allows their act."""
    ended: list[Rights]
    """What held for it until now, also through its packages and sources."""
    is_newly_closed: bool = False


class RevisedRights:
    def __init__(self, previous: Previous, control: ControlData, used: set[Withdrawal]) -> None:
        """`used` gets each withdrawal that has ended a statement."""
        self._previous = previous
        self._control = control
        self._used = used

    def of(self, file: File, sources: Sequence[File], other_uuids: Sequence[str] = ()) -> RightsNow:
        """`other_uuids` are those under which the earlier METS listed the same file again."""
        earlier = self._earlier(file, sources)
        for uuid in other_uuids:
            earlier += [each for old in self._previous.rights.all(uuid) for each in old.current]
        earlier = list(dict.fromkeys(earlier))
        control = self._control
        revision = revise(earlier, control.rights_of(file, sources), control.withdrawals_of(file, sources))
        self._used.update(revision.used)
        kept = [rights for rights in earlier if rights not in revision.ended]
        allowed = {
            new.grant.act.lower() for new in revision.added if new.grant and new.grant.restriction == "Allow"
        }
        against = [in_words(old) for old in closures(kept) if old.grant and old.grant.act.lower() in allowed]
        closes = bool(closures(revision.added)) and not closures(earlier)
        return RightsNow(kept + revision.added, revision.remarks, against, revision.ended, closes)

    def _earlier(self, file: File, sources: Sequence[File]) -> list[Rights]:
        """Its own statements, and those of its packages and sources that nobody has ended for it."""
        passed_on: list[Rights] = []
        for old in self._line(file, sources):
            passed_on = [
                *old.current,
                *(each for each in passed_on if not any(is_same_statement(each, end) for end in old.ended)),
            ]
        return passed_on

    def _line(self, file: File, sources: Sequence[File]) -> list[OldRights]:
        """The earlier rights of all that the file comes from, the outermost first, and then its own."""
        line: list[OldRights] = []
        for member in (*reversed(sources), file):
            for name in (
                reversed([*containers_of(delivered_name(member))]) if member.use == "original" else ()
            ):
                line += [old for old in self._previous.rights_by_name.all(name) if old not in line]
            line += [old for old in self._previous.rights.all(member.uuid) if old not in line]
        return line
