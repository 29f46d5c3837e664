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
      - id: change-transfer-name
        description: Change the transfer's name
        run: changeSIPName_v0.0
      - id: restructure
        description: Restructure into objects, metadata and logs
        run: restructureForCompliance_v0.0
      - id: remove-unneeded-files
        description: Remove unneeded files
        run: removeUnneededFiles_v0.0

  register:
    description: Assign file UUIDs and checksums
    then: scan-for-viruses
    links:
      - id: assign-file-uuids
        description: Assign file UUIDs
        for_each_file: assignFileUUIDs_v0.0
        arguments: --filegrpuse original
        filter: {subdir: objects}
      - id: assign-checksums
        description: Assign checksums and file sizes
        for_each_file: updateSizeAndChecksum_v0.0
        filter: {use: original}
      - id: assign_uuids_to_directories
        question: Assign UUIDs to directories?
        choose_variables:
          yes: {set: {AssignUUIDsToDirectories: "True"}}
          no: {set: {AssignUUIDsToDirectories: "False"}}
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
        arguments: objects

  register-metadata:
    description: Process metadata and submission documentation
    then: examine-metadata
    links:
      - id: assign-submission-documentation-uuids
        description: Assign file UUIDs to submission documentation
        for_each_file: assignFileUUIDs_v0.0
        arguments: --filegrpuse submissionDocumentation
        filter: {subdir: objects/submissionDocumentation}

  review-before-retry:
    description: Review before retrying
    links:
      - id: review-changes
        description: Look for files that changed while the unit lay aside
        run: reviewChanges_v0.0
