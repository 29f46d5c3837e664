"""file_labels.csv: a label for a file in the physical structMap."""

from amcp.formats.controlfiles.source import ControlFile
from amcp.formats.controlfiles.tables import PATH_HEADINGS, Row, column_key, path_column

_LABEL_HEADINGS = ("label", "labels", "filelabel", "title")


def read_file_labels_csv(source: ControlFile) -> None:
    entries = _entries(source)
    matches = source.resolve((entry.cell(0) for entry in entries), from_objects=True)
    labels: dict[str, str] = {}
    for entry in entries:
        path, line = entry.cell(0), entry.line
        if not (target := source.target(path, matches[path], line, directories=False)):
            continue
        if any(cell.strip() for cell in entry.cells[2:]):
            source.error(
                "has more than a path and a label; put a label that holds the separator in quotes", line
            )
        elif label := source.value(entry.cell(1), line):
            if (labels.get(target.uuid) or label) != label:
                source.warning(f"{path} has two labels; the later one is used", line)
            labels[target.uuid] = label
        elif source.revises:
            source.warning(f"gives no label for {path}, so it no longer has one", line)
            labels.setdefault(target.uuid, "")
        else:
            source.warning(f"gives no label for {path}", line)
    source.data.labels |= labels


def _entries(source: ControlFile) -> list[Row]:
    """Each row as a path, a label and any cells too many. A header says which column is which."""
    columns, width = [0, 1], 2
    entries: list[Row] = []
    for row in source.rows():
        keys = list(map(column_key, row.cells))
        labels = [keys.index(key) for key in _LABEL_HEADINGS if key in keys]
        if labels and not set(keys).isdisjoint(PATH_HEADINGS) and (not entries or "label" in keys):
            columns, width = [path_column(row), labels[0]], len(keys)
            for column, heading in enumerate(row.cells):
                if column not in columns and heading.strip():
                    source.warning(f'the column "{heading}" is not used', row.line)
        else:
            entries.append(Row(row.line, [*map(row.cell, columns), *row.cells[width:]]))
    return entries
