"""Writing the tag files of a bag whose payload has been hashed already."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from amcp import __version__
from amcp.script import File, hash_file


def manifest_line(checksum: str, path: str) -> str:
    return f"{checksum}  {path}\n"


def write_tag_files(
    directory: Path, payload: Iterable[File], algorithm: str, identifier: str
) -> tuple[int, int]:
    """The payload's paths are relative to data/. Returns its size and its number of files."""
    size = files = 0
    with (directory / f"manifest-{algorithm}.txt").open("w", encoding="utf-8", newline="") as manifest:
        for file in payload:
            manifest.write(manifest_line(file.checksum, f"data/{file.path}"))
            size += file.size
            files += 1
    (directory / "bagit.txt").write_text("BagIt-Version: 0.97\nTag-File-Character-Encoding: UTF-8\n")
    (directory / "bag-info.txt").write_text(
        f"Bag-Software-Agent: amcp {__version__}\n"
        f"Bagging-Date: {datetime.now(UTC):%Y-%m-%d}\n"
        f"External-Identifier: {identifier}\n"
        f"Payload-Oxum: {size}.{files}\n"
    )
    lines = [
        manifest_line(hash_file(tag, [algorithm])[1][0], tag.name) for tag in sorted(directory.iterdir())
    ]
    (directory / f"tagmanifest-{algorithm}.txt").write_text("".join(lines))
    return size, files
