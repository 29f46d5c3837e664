"""The least that any program must do: copy and hash, identify, hash again, sync. Two processes, no records.

python floor.py SOURCE TARGET
"""

import hashlib
import os
import sys


def process(pairs: list[tuple[str, str]]) -> None:
    import pygfried

    for source, target in pairs:
        arrived = hashlib.sha256()
        with open(source, "rb", buffering=0) as reader, open(target, "wb", buffering=0) as writer:
            while data := reader.read(1 << 20):
                arrived.update(data)
                writer.write(data)
        pygfried.identify(target)
        with open(target, "rb", buffering=0) as reader:
            if hashlib.file_digest(reader, "sha256").digest() != arrived.digest():
                sys.exit(f"{target} differs")


def main(source: str, target: str) -> None:
    pairs = []
    for folder, _, names in os.walk(source):
        os.makedirs(copy := target + folder[len(source) :])
        pairs += [(f"{folder}/{name}", f"{copy}/{name}") for name in names]
    child = os.fork()
    process(pairs[bool(child) :: 2])
    if child:
        failed = os.wait()[1]
        os.sync()
        sys.exit(bool(failed))


if __name__ == "__main__":
    main(*sys.argv[1:])
