"""Scripts that make a SIP of a transfer, and an AIP of the SIP."""

from amcp.script import Script

SCRIPTS = [
    Script(
        "createMETS_v0.0",
        "clientscripts.packaging.create_transfer_mets:run",
        reads=("files", "directories", "history", "removed", "warnings"),
    ),
    Script("createSIPfromTransferObjects_v0.0", "clientscripts.packaging.create_sip:run"),
    Script("moveAddedMetadata_v0.0", "clientscripts.packaging.move_added_metadata:run"),
    Script(
        "createMETS_v2.0",
        "clientscripts.packaging.create_aip_mets:run",
        reads=("files", "directories", "history", "removed", "warnings"),
    ),
    Script("writeAIPLogs_v0.0", "clientscripts.packaging.write_logs:run", reads=("removed", "warnings")),
    Script("bagit_v0.0", "clientscripts.packaging.make_bag:run", reads=("files",)),
    Script("compressAIP_v0.0", "clientscripts.packaging.compress_aip:run"),
    Script("verifyAIP_v1.0", "clientscripts.packaging.verify_aip:run", reads=("files",)),
]
