"""Small deliveries and control files for the tests of what users hand in."""

import hashlib
import io
import tarfile
import zipfile
from pathlib import Path

from amcp.formats.controlfiles.folder import control_files_in, read_folder
from amcp.formats.controlfiles.model import ControlData
from amcp.formats.controlfiles.paths import Contents
from amcp.script import File, Site
from amcp.script.disk import walk

SITE = Site(Path("/nowhere"))


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def digest(content, algorithm="md5"):
    return hashlib.new(algorithm, as_bytes(content)).hexdigest()


def write_tree(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(as_bytes(content))
    return root


def bag_of(payload, *, version="1.0", algorithm="md5", info=None):
    """The files of a valid bag."""
    files = {f"data/{name}": content for name, content in payload.items()}
    manifest = "".join(f"{digest(content, algorithm)}  {name}\n" for name, content in files.items())
    files["bagit.txt"] = f"BagIt-Version: {version}\nTag-File-Character-Encoding: UTF-8\n"
    files[f"manifest-{algorithm}.txt"] = manifest
    return files | ({"bag-info.txt": info} if info else {})


def inside(folder, files):
    return {f"{folder}/{name}": content for name, content in files.items()}


def pack(path, files):
    """A zip, 7z or tar, by the path's ending."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    elif path.suffix == ".7z":
        import py7zr

        with py7zr.SevenZipFile(path, "w") as archive:
            for name, content in files.items():
                archive.writestr(as_bytes(content), name)
    else:
        with tarfile.open(path, "w" if path.suffix == ".tar" else "w:gz") as archive:
            for name, content in files.items():
                member = tarfile.TarInfo(name)
                member.size = len(as_bytes(content))
                archive.addfile(member, io.BytesIO(as_bytes(content)))
    return path


def read_transfer(root, files, site=SITE):
    """What the control files of a structured transfer say. Each file's path serves as its UUID."""
    write_tree(root, files)
    entries = [(File(n, path, path, path), entry.is_dir()) for n, (path, entry) in enumerate(walk(root))]
    contents = Contents(
        root.name,
        lambda: [file for file, is_directory in entries if not is_directory],
        lambda: [file for file, is_directory in entries if is_directory],
        tuple,
        lambda file: root / file.path,
    )
    data = ControlData()
    read_folder(control_files_in(root / "metadata"), "metadata", site, contents, data)
    return data


def said(problems):
    return " ".join(map(str, problems))


def struct_map(body):
    return f'<mets xmlns="http://www.loc.gov/METS/"><structMap TYPE="logical">{body}</structMap></mets>'


def premis(*paths, event_id="scan-1", agent_id="scanner"):
    """One capture event. Its objects link to it, and it links to its agent."""

    def identifier(name, value):
        return f"<{name}><{name}Type>local</{name}Type><{name}Value>{value}</{name}Value></{name}>"

    objects = "".join(
        f"<object>{identifier('objectIdentifier', number)}<originalName>{path}</originalName>"
        f"{identifier('linkingEventIdentifier', event_id)}</object>"
        for number, path in enumerate(paths)
    )
    return (
        f'<premis xmlns="http://www.loc.gov/premis/v3">{objects}'
        f"<event>{identifier('eventIdentifier', event_id)}<eventType>capture</eventType>"
        "<eventDateTime>2019-05-06T07:08:09Z</eventDateTime>"
        "<eventOutcomeInformation><eventOutcome>sharp</eventOutcome></eventOutcomeInformation>"
        f"{identifier('linkingAgentIdentifier', agent_id)}</event>"
        f"<agent>{identifier('agentIdentifier', 'scanner')}<agentName>Flatbed 2</agentName>"
        "<agentType>hardware</agentType></agent></premis>"
    )
