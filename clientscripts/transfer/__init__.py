"""Scripts that take a delivery in and make a transfer of it."""

from amcp.script import Script, Stream


def _in(module: str) -> str:
    return f"clientscripts.transfer.{module}:run"


_CONTENTS: tuple[Stream, ...] = ("files", "directories", "removed", "warnings")

SCRIPTS = [
    Script("listSource_v0.0", _in("list_source"), local=True),
    Script("copySourceFile_v0.0", _in("copy_source_file"), local=True),
    Script("confirmSource_v0.0", _in("confirm_source"), local=True),
    Script("inspectDelivery_v0.0", _in("inspect_delivery")),
    Script("checksumOnArrival_v0.0", _in("checksum_on_arrival")),
    Script("extractZippedTransfer_v0.0", _in("extract_zipped_transfer")),
    Script("verifyBag_v0.0", _in("verify_bag"), reads=("files",)),
    Script("restructureForCompliance_v0.0", _in("restructure_for_compliance")),
    Script("changeSIPName_v0.0", _in("change_sip_name")),
    Script("findUnneededFiles_v0.0", _in("find_unneeded_files")),
    Script("removeUnneededFiles_v0.0", _in("remove_unneeded_files"), reads=("files",)),
    Script("verifyTransferCompliance_v0.0", _in("verify_transfer_compliance")),
    Script("assignFileUUIDs_v0.0", _in("assign_file_uuids")),
    Script("updateSizeAndChecksum_v0.0", _in("update_size_and_checksum")),
    Script("assignUUIDsToDirectories_v0.0", _in("assign_uuids_to_directories"), reads=("directories",)),
    Script("findUnsafeNames_v0.0", _in("find_unsafe_names")),
    Script("changeObjectNames_v0.0", _in("change_object_names"), reads=("files", "directories")),
    Script("createDirectoryTree_v0.0", _in("create_directory_tree")),
    Script(
        "countUnpackedFiles_v0.0", _in("count_unpacked_files"), reads=("files", "directories", "warnings")
    ),
    Script("findControlFiles_v0.0", _in("find_control_files")),
    Script("checkControlFiles_v0.0", _in("check_control_files"), reads=_CONTENTS),
    Script("verifychecksum_v0.0", _in("verify_checksum"), reads=(*_CONTENTS, "history")),
    Script("loadPREMISEventsFromXML_v1.0", _in("load_premis_events"), reads=(*_CONTENTS, "history")),
    Script("reviewChanges_v0.0", _in("review_changes"), reads=("files",)),
]
