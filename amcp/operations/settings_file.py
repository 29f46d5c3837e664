"""Changing amcp.toml, with its comments and order kept, and the settings of the running program with it."""

import os
import threading
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from amcp.errors import ConflictError, UsageError
from amcp.script.disk import flush
from amcp.script.text import describe_os_error, printable
from amcp.settings import Settings, settings_from, variable_for
from amcp.userfiles import read_text

Key = tuple[str, ...]
"""Such as `("organization",)` or `("notify", "smtp")`."""

_editing = threading.Lock()


def change(settings: Settings, values: Mapping[Key, object]) -> None:
    """Set these keys; None removes one. Nothing is written unless the file is then valid. This blocks."""
    file = settings.home.settings_file
    for key, value in values.items():
        if os.environ.get(variable := variable_for(key)):
            raise ConflictError(
                f"{'.'.join(key)} is set by the variable {variable}, so it cannot be changed here."
            )
        if isinstance(value, str) and printable(value) != value:
            raise UsageError(f"{'.'.join(key)} must be one line of text.")
    with _editing:
        text = _with_values(file, values)
        changed = settings_from(text, settings.home_path, {}, origin="It is not saved")
        try:
            _write(
                file.resolve(),
                text,
                has_secret=any("password" in key[-1] or key[-1] == "webhook" for key in values),
            )
        except OSError as error:
            raise UsageError(f"The settings cannot be saved ({describe_os_error(error)}).") from None
        for key in values:
            _take_over(settings, changed, key)


def _with_values(file: Path, values: Mapping[Key, object]) -> str:
    """The file's new text. tomlkit can misplace a table among dotted keys, so tomllib reads what it wrote."""
    import tomlkit
    from tomlkit.exceptions import TOMLKitError

    text = read_text(file) if file.is_file() else ""
    for new_table in (tomlkit.table, tomlkit.inline_table):
        with suppress(TOMLKitError, ValueError, TypeError, AttributeError):
            written = tomlkit.dumps(_set(tomlkit.parse(text), values, new_table))
            if tomllib.loads(written) == _set(tomllib.loads(text), values, dict):
                return written
    raise ConflictError(f"{file} cannot be changed as it is written; change it by hand.")


def _set(document: Any, values: Mapping[Key, object], new_table: Callable[[], object]) -> Any:
    for (*sections, name), value in values.items():
        table = document
        for section in sections:
            if section not in table:
                table[section] = new_table()
            table = table[section]
        if value is None:
            table.pop(name, None)
        else:
            table[name] = value
    return document


def _write(file: Path, text: str, *, has_secret: bool) -> None:
    mode = file.stat().st_mode & 0o777 if file.exists() else 0o666
    draft = file.with_name(f".{file.name}.{os.getpid()}")
    try:
        draft.touch(mode & (0o770 if has_secret else 0o777))
        draft.write_text(text, encoding="utf-8")
        flush(draft)
        draft.replace(file)
        flush(file.parent)
    finally:
        draft.unlink(missing_ok=True)


def _take_over(settings: Settings, changed: Settings, key: Key) -> None:
    """Only this key, since other changes may wait for a restart; and in place, since sections are shared."""
    if key[0] == "locations":
        settings.locations = settings.locations | {key[1]: changed.locations[key[1]]}
    elif len(key) == 2:
        setattr(getattr(settings, key[0]), key[1], getattr(getattr(changed, key[0]), key[1]))
    else:
        setattr(settings, key[0], getattr(changed, key[0]))
