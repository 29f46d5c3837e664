"""Packing a directory as a 7z or a compressed tar."""

import os
import platform
import tarfile
from pathlib import Path
from typing import NamedTuple

from amcp.formats.archives import sevenzip_tool
from amcp.formats.archives.model import SECOND, ArchiveError
from amcp.formats.archives.parallel import Bzip2Writer, GzipWriter
from amcp.script import CHUNK, complaint, remove_tree, run_command, walk


class Packer(NamedTuple):
    """The program that made an archive."""

    program: str
    version: str


def write_tar(directory: Path, name: str, target: Path, algorithm: str, level: int) -> Packer:
    """Pack the directory under this name, with `gzip` or `bzip2`."""
    writer = GzipWriter if algorithm == "gzip" else Bzip2Writer
    with (
        target.open("wb") as raw,
        writer(raw, level) as stream,
        tarfile.TarFile(fileobj=stream, mode="w", copybufsize=CHUNK) as archive,
    ):
        archive.addfile(_header(name, directory.stat(), is_directory=True))
        for path, entry in walk(directory):
            is_directory = entry.is_dir(follow_symlinks=False)
            header = _header(f"{name}/{path}", entry.stat(follow_symlinks=False), is_directory=is_directory)
            if is_directory:
                archive.addfile(header)
            elif entry.is_file(follow_symlinks=False):
                with open(entry.path, "rb") as content:
                    archive.addfile(header, content)
            else:
                raise ArchiveError(f"{path} is not a regular file")
            archive.members.clear()  # type: ignore[attr-defined]  # or it keeps every header in memory
    return Packer("python", platform.python_version())


def write_7z(directory: Path, name: str, target: Path, algorithm: str, level: int) -> Packer:
    """Pack the directory under this name, with `bzip2`, `lzma` or `copy`."""
    tool = sevenzip_tool.SEVEN_ZIP
    view = target.with_suffix(".view")
    try:
        if not (tool.version and _mirror(directory, view / name)):
            return _write_with_py7zr(directory, name, target, algorithm, level)
        options = ["-t7z", f"-m0={algorithm}", f"-mx={level}", "-mmt=on", "-bd", "-spd"]
        command = [tool.path, "a", *options, "--", str(target), str(view / name)]
        done = run_command(command, environment=sevenzip_tool.ENVIRONMENT)
    finally:
        remove_tree(view)
    if done.exit_code:
        raise ArchiveError(complaint(tool.name, done))
    return Packer(tool.name, tool.version)


def _mirror(directory: Path, mirror: Path) -> bool:
    """7-Zip cannot rename what it packs, so it is shown hard links. Some file systems have none."""
    mirror.mkdir(parents=True)
    for path, entry in walk(directory):
        if entry.is_dir(follow_symlinks=False):
            os.mkdir(f"{mirror}/{path}")
            continue
        try:
            os.link(entry.path, f"{mirror}/{path}", follow_symlinks=False)
        except OSError:
            return False
    return True


def _write_with_py7zr(directory: Path, name: str, target: Path, algorithm: str, level: int) -> Packer:
    import py7zr

    method = {
        "bzip2": {"id": py7zr.FILTER_BZIP2},
        "lzma": {"id": py7zr.FILTER_LZMA, "preset": level},
        "copy": {"id": py7zr.FILTER_COPY},
    }[algorithm]
    with py7zr.SevenZipFile(target, "w", filters=[method]) as archive:
        archive.write(directory, name)
        for path, entry in walk(directory):
            archive.write(entry.path, f"{name}/{path}")
    return Packer("py7zr", py7zr.__version__)


def _header(name: str, status: os.stat_result, *, is_directory: bool) -> tarfile.TarInfo:
    header = tarfile.TarInfo(name)
    header.mtime, fraction = divmod(status.st_mtime_ns, SECOND)
    if is_directory:
        header.type, header.mode = tarfile.DIRTYPE, 0o755
        return header
    header.size = status.st_size
    if fraction and header.mtime > 0:
        header.pax_headers = {"mtime": f"{header.mtime}.{fraction:09}"}
    return header
