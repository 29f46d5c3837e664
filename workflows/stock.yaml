# The stock workflow. docs/stock-workflow.md walks through it, and docs/workflows.md describes the format.
start: take-copy
on_failure: fail
on_retry: review-before-retry

include:
  # A deposit's usual way, in order
  - take-copy.yaml
  - stock/1-transfer.yaml
  - stock/2-examination.yaml
  - stock/3-sip.yaml
  - stock/4-normalization.yaml
  - stock/5-metadata.yaml
  - stock/6-packaging.yaml
  - stock/7-storing.yaml
  # Other ways
  - stock/backlog.yaml
  - stock/reingest.yaml
  - stock/endings.yaml
  - stock/retry.yaml
  # Archivematica's names for the decisions
  - stock/archivematica-ids.yaml

watched_directories:
  - {path: activeTransfers/standardTransfer, chain: approval}
  - {path: activeTransfers/zippedDirectory, chain: approval, variables: {transferType: zipfile}}
  - {path: activeTransfers/baggitDirectory, chain: approval, variables: {transferType: unzipped bag}}
  - {path: activeTransfers/baggitZippedDirectory, chain: approval, variables: {transferType: zipped bag}}
