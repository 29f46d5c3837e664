"""Keeping what was typed into a form that was refused, for the page that is shown next."""

from typing import NamedTuple

from starlette.datastructures import ImmutableMultiDict

_MOST_KEPT = 100
_NEVER_KEPT = ("csrf_token", "password", "repeated", "current", "smtp_password", "webhook")


class RefusedForm(NamedTuple):
    action: str = ""
    fields: ImmutableMultiDict[str, str] = ImmutableMultiDict()

    def of(self, action: str) -> ImmutableMultiDict[str, str]:
        """What the form with this path held; nothing if it was another form."""
        return self.fields if action == self.action else ImmutableMultiDict()


class RefusedForms:
    """One for each session, in memory: it may be too long for a cookie."""

    def __init__(self) -> None:
        self._by_session: dict[str, RefusedForm] = {}

    def keep(self, session: str, action: str, fields: ImmutableMultiDict[str, str]) -> None:
        kept = [(name, value) for name, value in fields.multi_items() if name not in _NEVER_KEPT]
        self._by_session[session] = RefusedForm(action, ImmutableMultiDict([*kept, ("", "")]))  # never empty
        if len(self._by_session) > _MOST_KEPT:
            del self._by_session[next(iter(self._by_session))]

    def take(self, session: str) -> RefusedForm:
        return self._by_session.pop(session, RefusedForm())
