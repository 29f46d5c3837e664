import errno
import fcntl
import os

import pytest

from amcp.db import mounts
from amcp.db.connect import open_database
from amcp.db.connector import DatabaseUnavailableError
from amcp.settings import load_settings


@pytest.mark.parametrize(
    ("kind", "is_remote"),
    [
        ("nfs4", True),
        ("cifs", True),
        ("fuse.sshfs", True),
        ("fuse", True),
        ("ext4", False),
        ("fuseblk", False),
    ],
)
async def test_a_database_on_a_network_mount_opens_with_a_caution(tmp_path, monkeypatch, kind, is_remote):
    device = tmp_path.stat().st_dev
    table = tmp_path / "mountinfo"
    table.write_text(
        "21 1 999:999 / /other rw - nfs server:/other rw\n"
        f"22 1 {os.major(device)}:{os.minor(device)} / /a\\040b rw shared:1 - {kind} server:/export rw\n"
    )
    monkeypatch.setattr(mounts, "MOUNT_TABLE", table)
    async with open_database(load_settings(tmp_path, database="")) as database:
        assert (f"({kind})" in database.caution) if is_remote else not database.caution
        assert await database.try_lock()


async def test_a_file_system_without_locks_gets_a_sentence(tmp_path, monkeypatch):
    def no_locks(*arguments):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", no_locks)
    async with open_database(load_settings(tmp_path, database="")) as database:
        with pytest.raises(DatabaseUnavailableError, match="cannot be locked: No locks"):
            await database.try_lock()
