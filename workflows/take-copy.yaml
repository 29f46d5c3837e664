# How a source that is given by its path comes into the home.
# A workflow that has no chain of this name gets this one, ahead of its `start` chain.
variables:
  sourceFingerprint: ""
  sourceCopied: ""

chains:
  take-copy:
    description: Take a copy
    then: approval
    links:
      - id: list-source
        description: List the source and check the free space
        run: listSource_v0.0
      - id: copy-source
        description: Copy and checksum the source
        for_each_file: copySourceFile_v0.0
        filter: {scan: false}
      - id: confirm-copy
        description: Confirm that the source did not change
        run: confirmSource_v0.0
