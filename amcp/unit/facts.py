"""The facts that scripts keep with a file, for later scripts and for the pages."""

import json
from typing import Literal, NamedTuple

from amcp.script import File, Task

MADE_BY = "made-by"
"""Marks a derivative as new in this unit. It holds its rule, or nothing if the file came ready-made."""
CHARACTERIZATION = "characterization:"
"""Followed by a command's name; holds the XML that describes the file."""
RECORDED_DATE = "recorded-date"
"""The file's date as an earlier METS spells it, where amcp would spell it otherwise."""
ACCESS_WITHHELD = "access-withheld"
"""Why no rule makes an access copy of the file unasked, as a clause."""
RULE = "rule:"
"""Followed by a rule's name; holds one of the next two."""
RULE_SUCCEEDED = "ok"
RULE_FAILED = "failed"
NORMALIZATION = "normalization:"
"""Followed by a purpose; holds an Outcome."""


class Outcome(NamedTuple):
    """What became of one file for one purpose: a row of the normalization report."""

    outcome: Literal["made", "copied", "manual", "failed"]
    rule: str = ""
    derivative: str = ""
    message: str = ""
    path: str = ""
    format: str = ""
    omitted: str = ""
    """What the derivative left out, as its event lists it."""
    lossless: bool = False

    @property
    def is_incomplete(self) -> bool:
        """A copy was made, and its message says what content it lacks."""
        return self.outcome == "made" and bool(self.message)

    @classmethod
    def among(cls, facts: dict[str, str], purpose: str) -> "Outcome | None":
        text = facts.get(outcome_fact(purpose))
        return cls(**json.loads(text)) if text else None

    def record(self, task: Task, file: File, purpose: str) -> None:
        task.fact(file, outcome_fact(purpose), json.dumps(self._asdict()))


def outcome_fact(purpose: str) -> str:
    return NORMALIZATION + purpose
