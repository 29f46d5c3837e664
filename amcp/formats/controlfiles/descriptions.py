"""metadata.csv, metadata.json and the dashboard's dc.json: Dublin Core and custom fields."""

from collections.abc import Iterator
from typing import NamedTuple

from amcp.formats.controlfiles.dates import AmbiguousDateError, DateError, iso_date
from amcp.formats.controlfiles.elements import DUBLIN_CORE_ELEMENTS, elements_for, is_dublin_core
from amcp.formats.controlfiles.model import PACKAGE, Description, Field
from amcp.formats.controlfiles.paths import Found
from amcp.formats.controlfiles.source import ControlFile, JsonObject
from amcp.formats.controlfiles.tables import PATH_HEADINGS, Row, column_key
from amcp.formats.problems import Refusal

_DATE_TERMS = ("date", "created", "issued", "modified", "available", "valid")
_DATES = {f"{prefix}:{term}" for prefix in ("dc", "dcterms") for term in _DATE_TERMS}


class _Entry(NamedTuple):
    path: str
    fields: list[Field]
    line: int
    columns: set[str]
    """The elements that it has a place for, filled or empty."""


def read_metadata_csv(source: ControlFile) -> None:
    header, rows = source.table(
        lambda heading: column_key(heading) in PATH_HEADINGS or is_dublin_core(heading)
    )
    if not header.cells:
        return
    path_column = _path_column(source, header)
    elements = elements_for(header.cells)
    columns = {element for column, element in enumerate(elements) if element and column != path_column}
    entries = []
    for row in rows:
        fields = []
        for column, (element, cell) in enumerate(zip(elements, row.cells, strict=False)):
            if column != path_column and (value := source.value(cell, row.line)):
                if element:
                    fields.append(Field(element, value))
                else:
                    source.warning(f"column {column + 1} has no heading, so it is not used", header.line)
        if row.cell(path_column).strip():
            entries.append(_Entry(row.cell(path_column), fields, row.line, columns))
        else:
            source.warning("the row names no file, so it is not used", row.line)
    _describe(source, entries)


def read_metadata_json(source: ControlFile) -> None:
    entries = []
    for number, pairs in enumerate(source.json_objects(), 1):
        keys = [column_key(key) for key, _ in pairs]
        position = next((keys.index(key) for key in PATH_HEADINGS if key in keys), None)
        path = None if position is None else pairs.pop(position)[1]
        if isinstance(path, str) and path.strip():
            entries.append(_json_entry(source, path, pairs))
        else:
            source.error(f'entry {number} has no "filename"')
    _describe(source, entries)


def read_dc_json(source: ControlFile) -> None:
    _describe(source, [_json_entry(source, "objects", pairs) for pairs in source.json_objects()])
    # The form shows every element and leaves out the empty ones, so on re-ingest they are emptied.
    source.data.descriptions.setdefault(PACKAGE, Description([], []))
    source.data.columns.setdefault(PACKAGE, set()).update(f"dc:{name}" for name in DUBLIN_CORE_ELEMENTS)


def _path_column(source: ControlFile, header: Row) -> int:
    """The first column whatever its heading, unless another is plainly the one."""
    keys = [column_key(heading) for heading in header.cells]
    first = next(column for column, heading in enumerate(header.cells) if heading.strip())
    if keys[first] in PATH_HEADINGS:
        return first
    heading = header.cells[first]
    plain = PATH_HEADINGS if is_dublin_core(heading) else PATH_HEADINGS[:2]
    if named := [keys.index(key) for key in plain if key in keys]:
        return named[0]
    if source.resolve([heading])[heading].found in (Found.FILE, Found.DIRECTORY) and not any(
        map(is_dublin_core, header.cells)
    ):
        raise Refusal(source.name, "has no header; add one such as filename,dc.title", header.line)
    return 0 if is_dublin_core(heading) else first


def _json_entry(source: ControlFile, path: str, pairs: JsonObject) -> _Entry:
    try:
        leaves = [leaf for key, value in pairs for leaf in _leaves(key, value)]
    except RecursionError as error:
        raise Refusal(source.name, "is nested too deeply") from error
    keys = list(dict.fromkeys(key for key, _ in leaves))
    elements = {key: element or "_" for key, element in zip(keys, elements_for(keys), strict=True)}
    fields = [Field(elements[key], value) for key, text in leaves if (value := source.value(text))]
    return _Entry(path, fields, 0, set(elements.values()))


def _leaves(key: str, value: object) -> Iterator[tuple[str, str]]:
    """A list repeats its key; an object qualifies it, so {"dc": {"title": ...}} is dc.title."""
    if isinstance(value, JsonObject):
        for inner, item in value:
            yield from _leaves(f"{key}.{inner}", item)
    elif isinstance(value, list):
        for item in value or [""]:
            yield from _leaves(key, item)
    elif isinstance(value, bool):
        yield key, str(value).lower()
    else:
        yield key, "" if value is None else str(value)


def _warn_of_ambiguous_dates(source: ControlFile, entry: _Entry) -> None:
    """Warn of a date whose day and month could be either way round. The description stays as written."""
    for name, value in entry.fields:
        if name in _DATES:
            try:
                iso_date(value, source.site.date_order)
            except AmbiguousDateError as error:
                source.warning(f'the {name} "{value}" {error}; it is recorded as written', entry.line)
            except DateError:
                continue


def _describe(source: ControlFile, entries: list[_Entry]) -> None:
    matches = source.resolve(entry.path for entry in entries)
    latest: dict[str, _Entry] = {}
    for entry in entries:
        if not (target := source.target(entry.path, matches[entry.path], entry.line)):
            continue
        earlier = latest.get(target.uuid)
        if earlier and earlier.fields and entry.fields and earlier.fields != entry.fields:
            source.warning(f"{entry.path} is described twice; the later entry is used", entry.line)
        if entry.fields or (source.revises and not earlier):
            latest[target.uuid] = entry
    for uuid, entry in latest.items():
        _warn_of_ambiguous_dates(source, entry)
        _merge(source, uuid, entry)


def _merge(source: ControlFile, uuid: str, entry: _Entry) -> None:
    """Lay an entry over what the other control files have said, element by element."""
    earlier = source.data.descriptions.get(uuid, Description([], []))
    fields = [*earlier.dublin_core, *earlier.custom]
    filled = {field.name for field in entry.fields}
    names = entry.columns if source.revises else filled
    lost = {field.name for field in fields if field.name in names and field not in entry.fields}
    for verb, elements in (("replaces", lost & filled), ("empties", lost - filled)):
        if elements:
            cause = f"{verb} the {', '.join(sorted(elements))} that another file gave for {entry.path}"
            source.warning(cause, entry.line)
    fields = [field for field in fields if field.name not in names] + entry.fields
    source.data.descriptions[uuid] = Description(
        [field for field in fields if ":" in field.name],
        [field for field in fields if ":" not in field.name],
    )
    if source.revises:
        source.data.columns[uuid] = source.data.columns.get(uuid, set()) | names
