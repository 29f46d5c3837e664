"""A list of files kept on disk, to be read many times in flat memory."""

import json
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from amcp.script import File, read_files

DIRECTORY = "directory"
"""Marks a directory among the files of a list, in the place of a use."""


class FileList:
    def __init__(self, path: Path, files: Iterable[File]) -> None:
        self._path = path
        remaining = iter(files)
        with path.open("w", encoding="ascii") as stream:
            while rows := list(islice(remaining, 1000)):
                stream.write(json.dumps(rows) + "\n")

    def __iter__(self) -> Iterator[File]:
        return read_files(self._path)
