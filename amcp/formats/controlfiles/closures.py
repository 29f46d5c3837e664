"""What rights statements mean: whether a file is closed today, and what a later statement does to them."""

from collections.abc import Container, Iterable, Sequence
from datetime import date
from typing import NamedTuple

from amcp.formats.controlfiles.dates import DateError, iso_date
from amcp.formats.controlfiles.model import ControlData, Rights, Withdrawal
from amcp.formats.controlfiles.rights import UNKNOWN, country_code
from amcp.formats.problems import Problems

# An act is free text, so every act but these is taken to be about letting people see the file.
_ACTS_OF_KEEPING = ("delete", "migrate", "modify", "normalize", "preserve", "replicate", "transform")
_EARLIEST, _LATEST = "0000-00-00", "9999-99-99"


def closures(statements: Iterable[Rights], today: date | None = None) -> list[Rights]:
    """The statements that keep a file closed today. One that allows access does not outweigh them."""
    day = (today or date.today()).isoformat()
    return [
        rights
        for rights in statements
        if rights.grant
        and _strictness(rights)
        and _plain(rights.grant.act) not in _ACTS_OF_KEEPING
        and _period(rights)[0] <= day <= _period(rights)[1]
    ]


def is_closed(statements: Iterable[Rights], today: date | None = None) -> bool:
    return bool(closures(statements, today))


def in_words(rights: Rights) -> str:
    """Enough of a statement to know it by, such as `statute Privacy Act: disallow disseminate until 2050`."""
    source = " ".join(filter(None, [rights.basis.lower(), rights.citation or rights.documentation_value]))
    grant = rights.grant
    if grant:
        what = f"{grant.restriction.lower()} {grant.act}".strip()
    else:
        what = (rights.status or rights.terms or rights.note)[:80]
    start, end = _dates(rights)
    what += f" from {start}" * (start not in ("", UNKNOWN)) + f" until {end}" * (end not in ("", "OPEN"))
    return f"{source}: {what.strip()}" if what else source


def is_same_statement(one: Rights, other: Rights) -> bool:
    """Whether they have one basis, one citation or document, and one act."""
    places = {_plain(country_code(each.jurisdiction)) for each in (one, other)} - {"", UNKNOWN}
    return _identity(one) == _identity(other) and len(places) < 2


class Revision(NamedTuple):
    """What a re-ingest makes of one file's statements."""

    ended: list[Rights]
    added: list[Rights]
    remarks: list[str]
    """A clause for each restriction that ends or loosens, to follow the file's name."""
    used: list[Withdrawal]


def revise(earlier: Sequence[Rights], later: Sequence[Rights], withdrawals: Sequence[Withdrawal]) -> Revision:
    revision = Revision([], [rights for rights in later if rights not in earlier], [], [])
    for old in earlier:
        if old in later:
            continue
        successors = [new for new in later if _replaces(new, old)]
        withdrawn_by = [each for each in withdrawals if _withdraws(each.statement, old)]
        revision.used.extend(withdrawn_by)
        if successors or withdrawn_by:
            revision.ended.append(old)
        if withdrawn_by and not successors:
            revision.remarks.append(f'the rights statement "{in_words(old)}" is withdrawn')
        elif successors and all(_may_loosen(old, new) for new in successors):
            new = in_words(successors[0])
            revision.remarks.append(f'the rights statement "{in_words(old)}" is replaced by "{new}"')
    return revision


def warn_of_unused(data: ControlData, used: Container[Withdrawal], problems: Problems) -> None:
    """Warn of each row that was meant to withdraw a statement, and found none."""
    for withdrawals in data.withdrawals.values():
        for statement, list_name, line in (each for each in withdrawals if each not in used):
            cause = f'withdraws nothing, because no earlier AIP has "{in_words(statement)}" in force there'
            problems.warning(list_name, cause, line)


def _replaces(new: Rights, old: Rights) -> bool:
    is_mere_note = not (new.grant or new.status or new.terms or new.citation or new.documentation_value)
    return is_same_statement(new, old) and not is_mere_note


def _withdraws(named: Rights, old: Rights) -> bool:
    """Statements without an act can be told apart by their notes."""
    return is_same_statement(named, old) and (
        bool(named.grant) or _plain(named.note) in ("", _plain(old.note))
    )


def _may_loosen(old: Rights, new: Rights) -> bool:
    if not old.grant or not old.grant.restriction:
        return not _strictness(new)  # what it restricts is in its words, which nobody here can weigh
    (old_start, old_end), (new_start, new_end) = _period(old), _period(new)
    if not _strictness(old):
        return False
    other_conditions = _strictness(new) == 1 and _conditions(new) != _conditions(old)
    return (
        _strictness(new) < _strictness(old) or new_start > old_start or new_end < old_end or other_conditions
    )


def _conditions(rights: Rights) -> tuple[str, str, str]:
    return rights.grant.note if rights.grant else "", rights.note, rights.terms


def _identity(rights: Rights) -> tuple[str, ...]:
    cited = "" if rights.citation == UNKNOWN else rights.citation
    act = rights.grant.act if rights.grant else ""
    return rights.basis, _plain(cited or rights.documentation_value), _plain(act)


def _strictness(rights: Rights) -> int:
    """Another system's METS may have any words for a restriction. They count as conditions."""
    return {"": 0, "Allow": 0, "Disallow": 2}.get(rights.grant.restriction if rights.grant else "", 1)


def _dates(rights: Rights) -> tuple[str, str]:
    """The grant's own term, or else the dates of its basis."""
    grant = rights.grant
    if grant and (grant.start_date or grant.end_date):
        return grant.start_date, grant.end_date
    return rights.start_date, rights.end_date


def _period(rights: Rights) -> tuple[str, str]:
    """The first and the last day, for comparing. A date that cannot be read sets no bound."""
    start, end = _dates(rights)
    first, last = _day(start, _EARLIEST), _day(end, _LATEST)
    return (first, last) if first <= last else (_EARLIEST, _LATEST)


def _day(text: str, bound: str) -> str:
    try:
        day = (iso_date(text) or "")[:10]
    except DateError:
        return bound
    return day + bound[len(day) :] if day.replace("-", "").isdigit() else bound


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())
