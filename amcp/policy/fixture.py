"""Turns a dump of Archivematica's Format Policy Registry, a Django fixture, into a policy file."""

import ast
import json
import re
import shlex
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from amcp.policy.model import (
    COMMAND_TYPES,
    DEFAULT,
    NO_COMMAND,
    ONE_RULE_ONLY,
    USAGE_BY_PURPOSE,
    PolicyError,
)
from amcp.policy.reading import FORMAT_ID
from amcp.script import printable

Record = dict[str, Any]

# Archivematica's scripts for these tools do what a built-in does, and need the tool installed.
_BUILT_IN_TOOLS = {"siegfried": "siegfried", "fido": "fido", "file extension": "extension"}
# The programs that its stock scripts call, so that `amcp doctor` can say which are missing.
_PROGRAMS = re.compile(
    r"(?<![\w./-])(7z|convert|exiftool|ffmpeg|ffprobe|fiwalk|gs|inkscape|jhove|mediaconch|mediainfo"
    r"|ng-nailgun|ps2pdf|tesseract|tsk_recover|unrar-free)(?=['\"]?,? +['\"%$-]|['\"], | x )"
)
_PLAIN_TEXT = "x-fmt/111"


class Converted(NamedTuple):
    text: str
    rules: int
    commands: int
    notes: list[str]
    """A sentence for each thing that was left out or changed."""


class _Unusable(Exception):
    pass


def convert_fixture(path: Path, cascade: tuple[str, ...]) -> Converted:
    """Convert Archivematica's format policy registry into a site's policy.

    `cascade` is the identification in force, before which the registry's own command is put.
    """
    converter = _Converter(_read(path))
    for rule in converter.records("fprule"):
        converter.add_rule(rule)
    converter.add_switched_off()
    for command in filter(_enabled, converter.records("idcommand")):
        converter.add_identification(command, cascade)
    policy = {name: section for name, section in converter.policy.items() if section}
    if not policy:
        why = f" ({converter.notes[0].rstrip('.')})" if converter.notes else ""
        raise PolicyError(printable(f"{path} holds no FPR rule or identification command to import{why}."))
    text = yaml.dump(policy, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=110)
    return Converted(text, converter.rules, len(converter.policy["commands"]), converter.notes)


def _read(path: Path) -> list[Record]:
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise PolicyError(printable(f"{path} cannot be read: {error.strerror}.")) from None
    except json.JSONDecodeError as error:
        raise PolicyError(
            printable(f"{path}, line {error.lineno}: this is not JSON ({error.msg}).")
        ) from None
    except (ValueError, RecursionError):
        raise PolicyError(printable(f"{path} is not JSON in UTF-8 or UTF-16 that can be read.")) from None
    if not isinstance(data, list) or not all(
        isinstance(item, dict) and isinstance(item.get("fields"), dict) for item in data
    ):
        raise PolicyError(printable(f"{path} is not a Django fixture, an array of objects with fields."))
    return data


def _enabled(record: Record) -> bool:
    return record.get("enabled", True) in (True, "1", "true", "True")


def _text(record: Record, field: str) -> str:
    return str(record.get(field) or "")


def _name(record: Record) -> str:
    words = re.sub(r"[^a-z0-9]+", "-", _text(record, "description").lower())[:40].strip("-")
    return f"{words or 'fpr'}-{_text(record, 'uuid')[:8]}"


class _Converter:
    def __init__(self, items: list[Record]) -> None:
        self._records: dict[str, list[Record]] = {}
        self._by_key: dict[tuple[str, str], Record] = {}
        for item in items:
            model, record = str(item.get("model")).lower().removeprefix("fpr."), item["fields"]
            record.setdefault("uuid", item.get("pk"))
            self._records.setdefault(model, []).append(record)
            self._by_key[model, str(item.get("pk"))] = self._by_key[model, str(record["uuid"])] = record
        self._names: dict[str, str] = {}
        self._ruled: dict[tuple[str, str], bool] = {}
        """For each purpose and format that has a rule, whether one of them is enabled."""
        self.policy: dict[str, Record] = {"identification": {}, "rules": {}, "commands": {}, "formats": {}}
        self.rules = 0
        self.notes: list[str] = []

    def records(self, model: str) -> list[Record]:
        return self._records.get(model, [])

    def add_rule(self, rule: Record) -> None:
        purpose = _text(rule, "purpose").removeprefix("default_")
        try:
            if purpose not in USAGE_BY_PURPOSE:
                raise _Unusable(f"amcp has no purpose {purpose!r}")
            is_default = purpose != rule["purpose"]
            format_id = (
                DEFAULT if is_default else self._format_id(self._linked(rule, "format", "formatversion"))
            )
            if not _enabled(rule):
                self._ruled.setdefault((purpose, format_id), False)
                return
            command = self._command(self._linked(rule, "command", "fpcommand"), USAGE_BY_PURPOSE[purpose])
        except _Unusable as cause:
            if _enabled(rule):
                self.notes.append(printable(f"The rule {rule['uuid']} was left out, because {cause}."))
            return
        self._ruled[purpose, format_id] = True
        self._put(f"{purpose}-{command}", purpose, command, format_id)
        self.rules += 1

    def add_switched_off(self) -> None:
        """Where the site disabled its only rule, no stock rule may take that one's place."""
        for (purpose, format_id), enabled in self._ruled.items():
            if not enabled and purpose in ONE_RULE_ONLY - {"access", "thumbnail"}:
                self._put(f"{purpose}-disabled", purpose, NO_COMMAND, format_id)

    def add_identification(self, record: Record, cascade: tuple[str, ...]) -> None:
        tool = _text(self._by_key.get(("idtool", _text(record, "tool")), {}), "description")
        try:
            if name := _BUILT_IN_TOOLS.get(tool.lower(), ""):
                self.notes.append(f"The built-in command {name} takes the place of the script for {tool}.")
            else:
                name = self._register(record, self._script(record, "script", "idtool"))
        except _Unusable as cause:
            self.notes.append(printable(f"The identification command was left out, because {cause}."))
            return
        section = self.policy["identification"]
        section["cascade"] = list(dict.fromkeys([name, *section.get("cascade", cascade)]))
        if record.get("config") != "PUID":
            section.setdefault("rules", {})[name] = {
                _text(rule, "command_output"): self._format_id(format)
                for rule in filter(_enabled, self.records("idrule"))
                if self._by_key.get(("idcommand", _text(rule, "command"))) is record
                if (format := self._by_key.get(("formatversion", _text(rule, "format"))))
            }
        elif name in self.policy["commands"]:  # it may print any PUID, and each needs its name
            for format in filter(_enabled, self.records("formatversion")):
                self._format_id(format)

    def _put(self, name: str, purpose: str, command: str, format_id: str) -> None:
        rule = self.policy["rules"].setdefault(name, {"purpose": purpose, "command": command, "formats": []})
        rule["formats"].append(format_id)

    def _linked(self, record: Record, field: str, model: str) -> Record:
        if (linked := self._by_key.get((model, _text(record, field)))) is None:
            raise _Unusable(f"the dump lacks its {field} {record.get(field)}")
        return linked

    def _format_id(self, version: Record) -> str:
        puid = _text(version, "pronom_id").strip()
        format_id = puid if FORMAT_ID.fullmatch(puid) else f"fpr/{_name(version)}"
        format = self._by_key.get(("format", _text(version, "format")), version)
        self.policy["formats"][format_id] = {
            "name": _text(format, "description"),
            "version": _text(version, "version"),
        }
        return format_id

    def _command(self, record: Record, usage: str) -> str:
        fields = self._script(record, "command", "fptool")
        if usage in ("normalization", "transcription"):
            if not record.get("output_location"):
                raise _Unusable(f"its command {_name(record)} has no output location")
            fields["output_location"] = _text(record, "output_location")
            fields["proof"] = "none"  # these commands were never written to be lossless
            for field in ("verification", "event_detail"):
                if record.get(f"{field}_command"):
                    fields[field] = self._command(
                        self._linked(record, f"{field}_command", "fpcommand"), field
                    )
        if format := self._by_key.get(("formatversion", _text(record, "output_format"))):
            fields["output_format"] = self._format_id(format)
        elif usage == "characterization":
            fields["output_format"] = _PLAIN_TEXT  # only XML is kept
        return self._register(record, fields)

    def _script(self, record: Record, field: str, tool_model: str) -> Record:
        script, type = _text(record, field).replace("\r\n", "\n"), _text(record, "script_type")
        tool = self._by_key.get((tool_model, _text(record, "tool")), {})
        fields: Record = {
            "description": _text(record, "description"),
            "tool": _text(tool, "description"),
            "version": _text(tool, "version"),
            "type": type,
        }
        if type not in COMMAND_TYPES or type == "builtin" or not script.strip():
            raise _Unusable(f"its command {_name(record)} has no script of a known type")
        if type == "as_is" and not script.startswith("#!"):
            raise _Unusable(f"its command {_name(record)} has no #! line")
        if type == "pythonScript":
            try:
                with warnings.catch_warnings(action="ignore"):
                    ast.parse(script)
            except (SyntaxError, ValueError, RecursionError, MemoryError):
                raise _Unusable(f"its command {_name(record)} is not valid Python 3") from None
        if type != "command":
            fields["needs"] = sorted(set(_PROGRAMS.findall(script)))
        else:
            try:
                fields["needs"] = [word for word in shlex.split(script)[:1] if "%" not in word]
            except ValueError:
                raise _Unusable(f"a quote in its command {_name(record)} is not closed") from None
        return {name: value for name, value in (fields | {"script": script}).items() if value}

    def _register(self, record: Record, fields: Record) -> str:
        name, uuid = _name(record), _text(record, "uuid")
        if self._names.setdefault(name, uuid) != uuid:
            name = f"{name}{uuid[8:]}"
        self.policy["commands"].setdefault(name, {}).update(fields)
        return name


class _Dumper(yaml.SafeDumper):
    """Writes scripts as blocks and lists on one line, as a person would."""

    def represent_scalar(self, tag: str, value: Any, style: str | None = None) -> yaml.ScalarNode:
        return super().represent_scalar(tag, value, "|" if "\n" in value else style)

    def represent_sequence(
        self, tag: str, sequence: Any, flow_style: bool | None = None
    ) -> yaml.SequenceNode:
        return super().represent_sequence(tag, sequence, flow_style=True)
