"""Plain names for files, for tools that take many at once and name each in what they print."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def aliases(paths: Sequence[str | Path]) -> Iterator[tuple[Path, list[str]]]:
    """A folder of numbered links to the files, and the links' names. Ordinary extensions are kept."""
    with TemporaryDirectory() as folder:
        names = []
        for number, path in enumerate(paths):
            extension = os.path.splitext(path)[1]
            plain = extension.isascii() and extension[1:].isalnum() and len(extension) < 20
            names.append(f"{number}{extension if plain else ''}")
            os.symlink(path, f"{folder}/{names[-1]}")
        yield Path(folder), names
