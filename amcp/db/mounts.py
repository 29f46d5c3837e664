"""Telling whether a file lies on a file system that SQLite's write-ahead log cannot rely on."""

import os
from pathlib import Path

MOUNT_TABLE = Path("/proc/self/mountinfo")

_NETWORK = {
    *("9p", "afs", "beegfs", "ceph", "cifs", "coda", "gfs2", "gpfs", "lustre", "nfs", "nfs4", "ocfs2"),
    *("orangefs", "pvfs2", "smb3", "smbfs", "vboxsf", "virtiofs"),
}
# Any other FUSE file system may be sshfs, rclone or the like, or stand in front of one.
_LOCAL_FUSE = {"fuse.fuse-overlayfs", "fuse.mergerfs", "fuse.shfs"}


def remote_file_system(path: Path) -> str:
    """The type of the file system at a path, such as `nfs4`, if other machines may share it; else empty."""
    try:
        device, table = path.stat().st_dev, MOUNT_TABLE.read_text(errors="replace")
    except OSError:
        return ""
    number = f"{os.major(device)}:{os.minor(device)}"
    for line in table.splitlines():
        mount, _, source = line.partition(" - ")
        if mount.split(" ")[2:3] == [number]:
            kind = source.partition(" ")[0]
            is_fuse = kind.partition(".")[0] == "fuse"
            return kind if kind in _NETWORK or (is_fuse and kind not in _LOCAL_FUSE) else ""
    return ""
