# From a delivery to registered, checksummed files with safe names.
chains:
  transfer:
    description: Verify transfer
    then: register
    links:
      - id: move-to-processing
        description: Move to the processing directory
        run: moveTransfer_v0.0
        arguments: "%processingDirectory%"
      - id: restructure
        description: Restructure into objects, metadata and logs
        run: restructureForCompliance_v0.0
        filter: {scan: true}
      - id: change-transfer-name
        description: Change the transfer's name
        run: changeSIPName_v0.0
      - id: remove-unneeded-files
        description: Remove unneeded files
        run: removeUnneededFiles_v0.0
        arguments: objects metadata logs
      - id: verify-transfer-compliance
        description: Verify that there is something to preserve
        run: verifyTransferCompliance_v0.0

  register:
    description: Assign file UUIDs and checksums
    then: scan-for-viruses
    links:
      - id: assign-file-uuids
        description: Assign file UUIDs
        for_each_file: assignFileUUIDs_v0.0
        arguments: --filegrpuse original
        filter: {subdir: objects, use: ""}
      - id: assign-checksums
        description: Assign checksums and file sizes
        for_each_file: updateSizeAndChecksum_v0.0
        filter: {use: original}
      - id: assign_uuids_to_directories
        question: Assign UUIDs to directories?
        choose_variables:
          yes: {set: {AssignUUIDsToDirectories: "True"}}
          no: {set: {AssignUUIDsToDirectories: "False"}}
      - id: assign-directory-uuids
        description: Assign UUIDs to directories
        run: assignUUIDsToDirectories_v0.0
        when: {AssignUUIDsToDirectories: "True"}
      - id: generate_transfer_structure
        question: Generate a transfer structure report?
        choose_variables: [yes, no]

  change-names:
    description: Change transfer filenames
    then: identify
    links:
      - id: change-object-names
        description: Change the names of files and directories
        run: changeObjectNames_v0.0
        arguments: objects logs

  register-metadata:
    description: Process metadata and submission documentation
    then: examine-metadata
    links:
      - id: assign-submission-documentation-uuids
        description: Assign file UUIDs to submission documentation
        for_each_file: assignFileUUIDs_v0.0
        arguments: --filegrpuse submissionDocumentation
        filter: {subdir: objects/submissionDocumentation, use: "", scan: true}
      - id: assign-metadata-uuids
        description: Assign file UUIDs to metadata
        for_each_file: assignFileUUIDs_v0.0
        arguments: --filegrpuse metadata
        filter: {subdir: objects/metadata, use: "", scan: true}
      - id: assign-metadata-checksums
        description: Assign checksums and file sizes to metadata and submission documentation
        for_each_file: updateSizeAndChecksum_v0.0
        filter: {use: [metadata, submissionDocumentation], without_event: message digest calculation}
      - id: change-metadata-names
        description: Change the names of metadata and submission documentation
        run: changeObjectNames_v0.0
        arguments: objects/metadata objects/submissionDocumentation

  review-before-retry:
    description: Review before retrying
    links:
      - id: review-changes
        description: Look for files that changed while the unit lay aside
        run: verifyTransferCompliance_v0.0
