"""Pack the bag as one file, by the variables AIPCompressionAlgorithm and AIPCompressionLevel."""

from pathlib import Path
from typing import NamedTuple

from amcp.formats.archives.model import ArchiveError
from amcp.formats.archives.writing import Packer, write_7z, write_tar
from amcp.script import Failure, Format, Task, Unit
from amcp.unit import variables
from amcp.unit.folders import BAG

UNCOMPRESSED = "None-"


class Packaging(NamedTuple):
    extension: str
    algorithm: str
    format: Format


_SEVEN_ZIP = Format("fmt/484", "7Zip format")
_PACKAGINGS = {
    "7z-bzip2": Packaging(".7z", "bzip2", _SEVEN_ZIP),
    "7z-lzma": Packaging(".7z", "lzma", _SEVEN_ZIP),
    "7z-copy": Packaging(".7z", "copy", _SEVEN_ZIP),
    "gzip-tar.gzip": Packaging(".tar.gz", "gzip", Format("x-fmt/266", "GZIP Format")),
    "pbzip2-pbzip2": Packaging(".tar.bz2", "bzip2", Format("x-fmt/268", "BZIP2 Compressed Archive")),
}


def run(task: Task) -> None:
    if variables.COMPRESSION_ALGORITHM.of(task.unit) not in ("", UNCOMPRESSED):
        pack(task)


def packaging_of(unit: Unit) -> Packaging:
    chosen = variables.COMPRESSION_ALGORITHM.of(unit)
    if chosen not in _PACKAGINGS:
        raise Failure(
            f"AIPCompressionAlgorithm is {chosen}, not one of {', '.join(_PACKAGINGS)} or {UNCOMPRESSED}."
        )
    return _PACKAGINGS[chosen]


def pack(task: Task) -> tuple[Path, Packer]:
    """Pack the bag as one file. Returns the archive's temporary path, and what made it."""
    unit = task.unit
    packaging = packaging_of(unit)
    level = variables.COMPRESSION_LEVEL.of(unit)
    if level not in list("123456789"):
        raise Failure(f"AIPCompressionLevel is {level}, not a number from 1 to 9.")
    name = unit.path.name + packaging.extension
    archive = task.temporary_path(packaging.extension)
    write = write_7z if packaging.format == _SEVEN_ZIP else write_tar
    try:
        packer = write(unit.path / BAG, unit.path.name, archive, packaging.algorithm, int(level))
    except ArchiveError as error:
        raise Failure(f"{name} could not be made: {error}.") from None
    task.place(archive, name)
    variables.AIP_FILENAME.set(task, name)
    variables.COMPRESSION_PROGRAM.set(task, packer.program)
    variables.COMPRESSION_PROGRAM_VERSION.set(task, packer.version)
    return archive, packer
