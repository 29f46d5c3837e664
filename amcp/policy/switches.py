"""The policy file in which the dashboard switches rules on and off."""

import json
import threading
from pathlib import Path

from amcp.errors import NotFoundError
from amcp.policy.reading import SITE_FOLDER, SWITCHES, load_policy, policy_files, read_policy
from amcp.script import flush, printable

_HEAD = "# The dashboard writes this file, and it has the last word on whether a rule is enabled.\nrules:"
_editing = threading.Lock()


def switch(home: Path, name: str, *, on: bool) -> None:
    """The file keeps only what differs from the other files. This blocks."""
    folder = home / SITE_FOLDER
    with _editing:
        wanted = {rule.name: rule.enabled for rule in load_policy(home).rules}
        if name not in wanted:
            raise NotFoundError(f'The format policy has no rule "{printable(name)}".')
        wanted[name] = on
        without = read_policy([path for path in policy_files(folder) if path.name != SWITCHES])
        lines = [
            f"  {json.dumps(rule.name, ensure_ascii=False)}: {{enabled: {json.dumps(wanted[rule.name])}}}\n"
            for rule in without.rules
            if rule.enabled != wanted[rule.name]
        ]
        if not lines:
            (folder / SWITCHES).unlink(missing_ok=True)
            return
        folder.mkdir(exist_ok=True)
        (draft := folder / f".{SWITCHES}").write_text(f"{_HEAD}\n{''.join(lines)}", encoding="utf-8")
        flush(draft)
        draft.replace(folder / SWITCHES)
