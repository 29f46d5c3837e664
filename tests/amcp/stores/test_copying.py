"""The order in which a copy is made safe."""

import os

import pytest

from amcp.script import flush_tree
from amcp.stores import folder
from amcp.stores.copying import copy_verified
from amcp.stores.folder import Folder
from amcp.stores.package import StoredPackage


@pytest.fixture
def package(tmp_path):
    (path := tmp_path / "box").mkdir()
    (path / "letter.txt").write_text("Dear Sir\n")
    return StoredPackage.at(path)


def test_a_copy_is_flushed_and_dropped_from_the_cache_before_it_is_read(tmp_path, package, monkeypatch):
    steps = []

    def noting(name, function):
        def noted(path, *arguments):
            if "vault" in str(os.readlink(f"/proc/self/fd/{path}") if isinstance(path, int) else path):
                steps.append(name)
            return function(path, *arguments)

        return noted

    monkeypatch.setattr(folder, "flush_tree", noting("flush", flush_tree))
    monkeypatch.setattr(os, "posix_fadvise", noting("drop", os.posix_fadvise))
    monkeypatch.setattr(os, "read", noting("read", os.read))
    copy_verified(package, Folder(tmp_path / "vault"), "box")
    assert steps[:3] == ["flush", "drop", "read"]


def test_a_disk_that_changes_bytes_as_it_writes_them_is_found_out(tmp_path, package, monkeypatch):
    monkeypatch.setattr(folder, "flush_tree", lambda path: (path / "letter.txt").write_text("Dear Sis\n"))
    with pytest.raises(OSError, match="What was read back differs"):
        copy_verified(package, Folder(tmp_path / "vault"), "box")
