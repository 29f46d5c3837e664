"""What the events of a derivative say about its checks, in a form that later reports can read back."""

import re
from typing import NamedTuple


class CopyRecord(NamedTuple):
    """Fields in the detail of a `normalization` event, and of the copy's own `validation` event."""

    checked: tuple[str, ...] = ()
    """Of `inventory`, `samples`, `likeness` and `audibility`."""
    omitted: tuple[str, ...] = ()
    """What the original has and the copy lacks."""
    unexamined: tuple[str, ...] = ()
    """What no check could look at."""

    @classmethod
    def from_detail(cls, detail: str) -> "CopyRecord":
        fields = dict(re.findall(r'(?:^|; )(\w+)="([^"]*)"', detail))
        return cls(*(tuple(fields[name].split(", ")) if fields.get(name) else () for name in cls._fields))

    def added_to(self, detail: str) -> str:
        """The detail with these fields, in place of any that it had."""
        rest = re.sub(f'; ({"|".join(self._fields)})="[^"]*"', "", detail)
        return rest + "".join(
            f'; {name}="{", ".join(words)}"' for name, words in self._asdict().items() if words
        )

    @property
    def was_examined(self) -> bool:
        """False for a copy by release 0.1.0 or another program, or of a format that has no checks."""
        return bool(self.checked or self.unexamined)
