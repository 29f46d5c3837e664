"""The words of a transfer's descriptions, for the search index."""

from collections.abc import Iterator
from pathlib import Path

from amcp.formats.controlfiles.folder import control_file_named, control_files_in, read_folder
from amcp.formats.controlfiles.model import PACKAGE, TITLE, ControlData
from amcp.formats.controlfiles.paths import Contents, Files
from amcp.formats.mets.folders import folders_above
from amcp.script import File, Site

_DESCRIBING = ("metadata.csv", "metadata.json", "dc.json")
_FOLDER = "folder "


def described_texts(site: Site, name: str, payload: Path, files: Files) -> dict[str, str]:
    """By file UUID or PACKAGE, which has the descriptions of its folders too."""

    def folders() -> Iterator[File]:
        names = dict(pair for file in files() if file.use == "original" for pair in folders_above(file))
        return (File(0, _FOLDER + path, path, original) for path, original in names.items())

    found = control_files_in(payload / "metadata")
    describing = {key: path for key, path in found.items() if control_file_named(key) in _DESCRIBING}
    data = ControlData()
    contents = Contents(name, files, folders, tuple, lambda file: payload / file.path)
    read_folder(describing, "metadata", site, contents, data)
    texts: dict[str, list[str]] = {}
    for key, (dublin_core, custom) in sorted(data.descriptions.items()):
        values = [field.value for field in (*dublin_core, *custom)]
        texts.setdefault(PACKAGE if key.startswith(_FOLDER) else key, []).extend(values)
        if key == PACKAGE:
            texts[TITLE] = [field.value for field in dublin_core if field.name.endswith(":title")][:1]
    return {key: "\n".join(values) for key, values in texts.items()}
