"""The sweep with a power cut at each kill. It needs root, loop devices and mkfs.ext4.

The home and the stores are on two ext4 images. A copy of an image, taken while it is mounted, holds what had
reached the disk. Run as a module: python -m tests.support.power_cuts [WORD...] [--sample N]
"""

import hashlib
import os
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from tests.support import eventually
from tests.support.scenarios import Dropped
from tests.support.sweep import Sweep, in_stores, try_all

# Nothing is written by the clock, and ext4 does not flush for programs that forget to.
_OPTIONS = "loop,commit=600,noauto_da_alloc"


def _succeeds(*command):
    return subprocess.run(command, capture_output=True).returncode == 0


class Disk:
    def __init__(self, path):
        self.path, self._image = path, path.with_suffix(".img")
        subprocess.run(
            ["mkfs.ext4", "-q", "-b", "4096", self._image, "200M"], check=True, capture_output=True
        )
        self._mount()

    def _mount(self):
        subprocess.run(["mount", "-o", _OPTIONS, self._image, self.path], check=True)

    def commit_names(self):
        """As another program's fsync would: new files get their names on disk, but not their bytes."""
        with (control := self.path / "control").open("w") as stream:
            os.fsync(stream.fileno())
        control.unlink()

    def cut_power(self, before_unmounting=lambda: None):
        subprocess.run(
            ["cp", "--sparse=always", self._image, cut := self._image.with_suffix(".cut")], check=True
        )
        before_unmounting()
        self.close()
        cut.replace(self._image)
        self._mount()
        (self.path / "control").unlink(missing_ok=True)

    def close(self):
        eventually(lambda: _succeeds("umount", self.path))


class PowerCuts(Sweep):
    disks = ()

    def put_back(self):
        self.disks = self.disks or [Disk(place) for place in self.places]
        super().put_back()
        subprocess.run(["sync", "-f", *self.places], check=True)

    def after_the_kill(self, point):
        for number, disk in enumerate(self.disks):
            if point >> number & 1:  # each mixture of the two, in turn
                disk.commit_names()
        for disk in self.disks:
            disk.cut_power()

    def judge(self):
        """A working file may have been lost. The unit must then fail, with every original still there."""
        if not any(unit["status"] == "failed" for unit in self.trial.units()):
            return super().judge()
        self.scenario.check_claims()
        places = self.places if isinstance(self.scenario, Dropped) else [self.trial.source]
        files = (path for place in places for path in place.rglob("*") if path.is_file())
        left = {hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
        assert [
            file for file in self.expected.get("files", ()) if file[0] == "original" and file[2] not in left
        ] == []
        return "failed with nothing lost"

    def close(self):
        for disk in self.disks:
            disk.close()


def main():
    with tempfile.TemporaryDirectory() as folder:
        scenarios = {"Dropped": Dropped} | in_stores("folder", "ocfl")
        try_all(
            {
                name: lambda each=each: closing(PowerCuts(Path(folder), each))
                for name, each in scenarios.items()
            }
        )


if __name__ == "__main__":
    main()
