"""Scripts that put packages in storage locations and take them out again."""

from amcp.script import Script


def _in(module: str) -> str:
    return f"clientscripts.storage.{module}:run"


SCRIPTS = [
    Script("getAipStorageLocations_v0.0", _in("get_aip_storage_locations")),
    Script("storeAIP_v0.0", _in("store_aip"), local=True),
    Script("indexAIP_v0.0", _in("index_aip"), reads=("files",), local=True),
]
