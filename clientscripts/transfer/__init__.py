"""Scripts that take a delivery in and make a transfer of it."""

from amcp.script import Script


def _in(module: str) -> str:
    return f"clientscripts.transfer.{module}:run"


SCRIPTS = [
    Script("listSource_v0.0", _in("list_source"), local=True),
    Script("copySourceFile_v0.0", _in("copy_source_file"), local=True),
    Script("confirmSource_v0.0", _in("confirm_source"), local=True),
    Script("restructureForCompliance_v0.0", _in("restructure_for_compliance")),
    Script("changeSIPName_v0.0", _in("change_sip_name")),
    Script("removeUnneededFiles_v0.0", _in("remove_unneeded_files")),
    Script("verifyTransferCompliance_v0.0", _in("verify_transfer_compliance")),
    Script("assignFileUUIDs_v0.0", _in("assign_file_uuids")),
    Script("updateSizeAndChecksum_v0.0", _in("update_size_and_checksum")),
    Script("assignUUIDsToDirectories_v0.0", _in("assign_uuids_to_directories"), reads=("directories",)),
    Script("changeObjectNames_v0.0", _in("change_object_names"), reads=("files", "directories")),
]
