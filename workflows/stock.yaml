# The stock workflow. docs/workflows.md describes the format.
start: take-copy
on_retry: review-before-retry

include:
  - take-copy.yaml
  - stock/transfer.yaml
  - stock/preservation.yaml
  - stock/aip.yaml
  - stock/storage.yaml
  - stock/archivematica-ids.yaml

on_failure: fail

watched_directories:
  - {path: activeTransfers/standardTransfer, chain: approval}
  - {path: activeTransfers/zippedDirectory, chain: approval, variables: {transferType: zipfile}}
  - {path: activeTransfers/baggitDirectory, chain: approval, variables: {transferType: unzipped bag}}
  - {path: activeTransfers/baggitZippedDirectory, chain: approval, variables: {transferType: zipped bag}}

chains:
  approval:
    description: Approve transfer
    links:
      - id: approve_transfer
        question: Approve the transfer?
        choose_chain:
          approve: {label: Approve transfer, chain: transfer}
          reject: {label: Reject transfer, chain: reject}

  reject:
    description: Reject
    outcome: rejected
    links:
      - id: move-to-rejected
        description: Move to the rejected directory
        run: moveTransfer_v0.0
        arguments: "%rejectedDirectory%"

  fail:
    description: Failed
    outcome: failed
    links:
      - id: move-to-failed
        description: Move to the failed directory
        run: moveTransfer_v0.0
        arguments: "%sharedPath%failed/"
