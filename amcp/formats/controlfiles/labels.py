"""file_labels.csv: a label for a file in the physical structMap."""

from amcp.formats.controlfiles.descriptions import PATH_HEADINGS
from amcp.formats.controlfiles.source import ControlFile
from amcp.formats.controlfiles.tables import column_key


def read_file_labels_csv(source: ControlFile) -> None:
    rows = [
        row
        for row in source.rows()
        if not (column_key(row.cell(0)) in PATH_HEADINGS and column_key(row.cell(1)) == "label")
    ]
    matches = source.resolve((row.cell(0) for row in rows), from_objects=True)
    for row in rows:
        path = row.cell(0)
        if not (target := source.target(path, matches[path], row.line, directories=False)):
            continue
        if any(cell.strip() for cell in row.cells[2:]):
            source.error(
                "has more than a path and a label; put a label that holds the separator in quotes", row.line
            )
        elif not (label := source.value(row.cell(1), row.line)):
            source.warning(f"gives no label for {path}", row.line)
        else:
            if source.data.labels.get(target.uuid, label) != label:
                source.warning(f"{path} has two labels; the later one is used", row.line)
            source.data.labels[target.uuid] = label
