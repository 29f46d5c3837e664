"""Scripts that put packages in storage locations and take them out again."""

from amcp.script import Script


def _in(module: str) -> str:
    return f"clientscripts.storage.{module}:run"


SCRIPTS = [
    Script("getAipStorageLocations_v0.0", _in("get_aip_storage_locations")),
    Script("storeAIP_v0.0", _in("store_aip"), local=True),
    Script("verifyStoredPackage_v0.0", _in("verify_stored_package"), local=True),
    Script("indexAIP_v0.0", _in("index_aip"), reads=("files",), local=True),
    Script("recordBacklogEvents_v0.0", _in("record_backlog_events"), reads=("files",)),
    Script("moveToBacklog_v1.0", _in("move_to_backlog"), local=True),
    Script("retrievePackage_v0.0", _in("retrieve_package"), local=True),
    Script("replaceAIP_v0.0", _in("replace_aip"), local=True),
]
