"""identifiers.json: further PREMIS object identifiers for files, directories and the package."""

from amcp.formats.controlfiles.model import Identifier
from amcp.formats.controlfiles.source import ControlFile, JsonObject
from amcp.formats.controlfiles.tables import column_key


def read_identifiers_json(source: ControlFile) -> None:
    entries = []
    for number, pairs in enumerate(source.json_objects(), 1):
        path, listed = _values(source, pairs, "file", "identifiers")
        if not isinstance(path, str) or not isinstance(listed, list):
            source.error(f'entry {number} needs a "file" and a list of "identifiers"')
            continue
        if not listed and source.revises:
            source.warning(f"entry {number} ({path}) lists no identifier; an earlier one is never withdrawn")
        for item in [listed] if isinstance(listed, JsonObject) else listed:
            parts = (
                _values(source, item, "identifierType", "identifier") if isinstance(item, JsonObject) else []
            )
            texts = [text for part in parts if isinstance(part, str) and (text := source.value(part))]
            if len(texts) == 2:
                entries.append((path, Identifier(*texts)))
            else:
                source.error(
                    f'entry {number} ({path}) needs an "identifierType" and an "identifier" in each item'
                )
    matches = source.resolve(path for path, _ in entries)
    for path, identifier in entries:
        if target := source.target(path, matches[path], 0):
            identifiers = source.data.identifiers.setdefault(target.uuid, [])
            if identifier not in identifiers:
                identifiers.append(identifier)


def _values(source: ControlFile, pairs: JsonObject, *keys: str) -> list[object]:
    found: dict[str, object] = dict.fromkeys(map(column_key, keys))
    for key, value in pairs:
        if column_key(key) not in found:
            source.warning(f'the key "{key}" has no meaning here and is not used')
        elif found[column_key(key)] not in (None, value):
            source.error(f'the key "{key}" is given twice in one object')
        else:
            found[column_key(key)] = value
    return list(found.values())
