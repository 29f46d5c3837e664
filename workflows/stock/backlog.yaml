# Into the backlog, and out of it again.

chains:
  send-to-backlog:
    description: Send to backlog
    links:
      - id: record-backlog-events
        description: Record the placement in the backlog
        run: recordBacklogEvents_v0.0
      - id: update-transfer-mets
        description: Bring the transfer METS up to date
        run: createMETS_v0.0
      - id: bag-transfer
        description: Make a bag of the transfer
        run: bagit_v0.0
        arguments: --transfer
        filter: {scan: true}
      - id: verify-transfer-bag
        description: Verify the transfer's bag
        run: verifyAIP_v1.0
      - id: move-to-backlog
        description: Move transfer to backlog
        run: moveToBacklog_v1.0
        exit_codes: {179: verify-transfer-bag}  # after a retry
      - id: index-transfer
        description: Index the transfer
        run: indexAIP_v0.0
      - id: remove-transfer-directory
        description: Remove the transfer's processing directory
        run: removeProcessingDirectory_v0.0
        outcome: backlog

  # `amcp backlog ingest` enters here.
  ingest-from-backlog:
    description: Take from backlog
    entry: true
    then: ingest
    links:
      - id: retrieve-transfer
        description: Verify and copy the transfer in the backlog
        run: retrievePackage_v0.0
