"""Stores of every kind for a trial, and the ways in which they go wrong, with none of amcp's code."""

import json
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support import ROOT, s3_servers

OCFL_VALIDATE = shutil.which("ocfl-validate.py") or shutil.which(ROOT / ".venv/ocfl/bin/ocfl-validate.py")


class Store:
    def __init__(self, root, server=None, layout="quad"):
        self.root, self.server, self.layout = str(root), server, layout

    def settings(self, endpoint=""):
        keys = (
            {"url": self.root, "endpoint": endpoint or self.server.endpoint}
            if self.server
            else {"path": self.root}
        )
        return "".join(f'{key} = "{value}"\n' for key, value in (keys | {"layout": self.layout}).items())

    def listing(self):
        """The key of every file, relative to the root."""
        found = (
            self.server.urls(self.root)
            if self.server
            else (p for p in Path(self.root).rglob("*") if p.is_file())
        )
        return sorted(str(each).removeprefix(f"{self.root}/") for each in found)

    def key(self, ending):
        """The one key that ends so."""
        [key] = (key for key in self.listing() if key.endswith(ending))
        return key

    def read(self, key):
        return self.server.get(f"{self.root}/{key}") if self.server else Path(self.root, key).read_bytes()

    def write(self, key, content):
        if self.server:
            self.server.put(f"{self.root}/{key}", content)
        else:
            Path(self.root, key).parent.mkdir(parents=True, exist_ok=True)
            Path(self.root, key).write_bytes(content)

    def remove(self, key):
        if self.server:
            self.server.client.delete_object(**self.server.at(f"{self.root}/{key}"))
        else:
            Path(self.root, key).unlink()

    def spoil(self, ending, at=0):
        """Change one bit of a file. Returns its bytes as they then are."""
        content = bytearray(self.read(key := self.key(ending)))
        content[at] ^= 1
        self.write(key, bytes(content))
        return bytes(content)

    def snapshot(self):
        return {key: self.read(key) for key in self.listing()}

    def holds_only_its_own_files(self):
        return all(
            key.startswith((".amcp-store", "0=ocfl", "ocfl_layout", "extensions/")) for key in self.listing()
        )

    @contextmanager
    def unmounted(self):
        """An empty mount point in a folder's place. Nothing may be written there."""
        disk = Path(self.root)
        aside = disk.rename(disk.with_name(f"{disk.name}-unplugged"))
        disk.mkdir()
        try:
            yield
            assert list(disk.iterdir()) == []
        finally:
            shutil.rmtree(disk)
            aside.rename(disk)

    def assert_valid_ocfl(self, scratch):
        """By ocfl-py, without a warning: the root, and each object with its digests."""
        if not OCFL_VALIDATE:
            pytest.skip("not installed: ocfl-validate.py")
        root = Path(self.root)
        if self.server:
            shutil.rmtree(root := scratch / "bucket", ignore_errors=True)
            for key, content in self.snapshot().items():
                Store(root).write(key, content)
        objects = [path.parent for path in root.rglob("0=ocfl_object_1.1")]
        done = subprocess.run([OCFL_VALIDATE, root, *objects], capture_output=True, text=True)
        said = done.stdout + done.stderr
        assert objects and done.returncode == 0 and "[W" not in said and "[E" not in said, said


class Stores:
    def __init__(self, trial, fixture, folder=None):
        self.trial, self._fixture, self.folder = trial, fixture, folder or trial.folder
        self.named, self._sections = {}, {}
        trial.environment = {
            name: value for name, value in trial.environment.items() if not name.startswith("AWS_")
        }
        trial.environment |= s3_servers.ENVIRONMENT

    def add(self, name, kind="folder", purpose="aip", replicas=()):
        """A kind is `folder`, `s3` or `careless s3`, perhaps followed by `ocfl`."""
        layout = "ocfl" if kind.endswith("ocfl") else "quad"
        server = self._fixture("rclone" if "careless" in kind else "seaweedfs") if "s3" in kind else None
        store = Store(server.new_url() if server else self.folder / name, server, layout)
        self.configure(name, store, purpose, replicas)
        return store

    def configure(self, name, store, purpose="aip", replicas=(), endpoint=""):
        own = f'purpose = "{purpose}"\nreplicas = {json.dumps(replicas)}\n{store.settings(endpoint)}'
        self.named[name], self._sections[name] = store, f"[locations.{name}]\n{own}"
        self.trial.in_home("amcp.toml", "".join(self._sections.values()))

    def with_replica(self, kind="folder", replica_kind="folder"):
        """The store for AIPs, and that of its replicas."""
        mirror = self.add("mirror", replica_kind, "replica")
        return self.add("aips", kind, replicas=["mirror"]), mirror

    def get(self, reference, *flags):
        """The path that `amcp storage get` writes, in a new folder."""
        folder = self.trial.folder / f"got{len(list(self.trial.folder.glob('got*')))}"
        done = self.trial.amcp("storage", "get", reference, "--output", folder, "--json", *flags)
        assert done.returncode == 0, done.stderr
        self.remarks = json.loads(done.stdout)["remarks"]
        return Path(json.loads(done.stdout)["output"])
