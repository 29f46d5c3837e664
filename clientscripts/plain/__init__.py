"""Scripts that any workflow can use: moving the unit, plain commands, notices."""

from amcp.script import Script

_HERE = "clientscripts.plain"

SCRIPTS = [
    Script("moveTransfer_v0.0", f"{_HERE}.move_unit:run"),
    Script("moveSIP_v0.0", f"{_HERE}.move_unit:run"),
    Script("removeProcessingDirectory_v0.0", f"{_HERE}.remove_processing_directory:run"),
    Script("notify_v0.0", f"{_HERE}.notify:run"),
    Script("move_v0.0", f"{_HERE}.move:run"),
    Script("copy_v0.0", "cp", kind="command"),
    Script("copyRecursive_v0.0", "cp -R", kind="command"),
    Script("createDirectory_v0.0", "mkdir -p", kind="command"),
    Script("setFilePermission_v0.0", "chmod", kind="command"),
    Script("test_v0.0", "test", kind="command"),
    Script("echo_v0.0", "echo", kind="command"),
]
