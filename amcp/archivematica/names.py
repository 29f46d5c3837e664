"""Readable names for what Archivematica knows only by a label."""

import re
from collections.abc import Container
from itertools import count

from amcp.workflow.model import CONTINUE, END


def slug(label: str) -> str:
    return "-".join(re.findall(r"\w+", label.lower().replace("(s)", "s"))) or "unnamed"


def unused(name: str, taken: Container[str]) -> str:
    candidates = (name if number == 1 else f"{name}-{number}" for number in count(1))
    return next(each for each in candidates if each not in taken and each not in (CONTINUE, END))
