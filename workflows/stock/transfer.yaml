# From a delivery to registered, checksummed files with safe names.
variables:
  copyIntoObjects: "yes"  # hundreds of loose files may be copied to where restructuring would move them
  hasUnsafeNames: ""
  hasUnneededFiles: ""
  transferArchive: ""
  transferFolder: ""
  restructured: ""
  hasControlFiles: ""
  hasChecksumLists: ""
  hasPremisEvents: ""
  controlFilesMended: ""

chains:
  transfer:
    description: Verify transfer
    then: register
    links:
      - id: move-to-processing
        description: Move to the processing directory
        run: moveTransfer_v0.0
        arguments: "%processingDirectory%"
      - id: inspect-delivery
        description: Tell the kind of transfer
        run: inspectDelivery_v0.0
      - id: checksum-on-arrival
        description: Checksum what arrived in the watched directory
        for_each_file: checksumOnArrival_v0.0
        unless: {sourceCopied: yes}
      - id: unpack-transfer
        description: Unpack the transfer
        run: extractZippedTransfer_v0.0
        unless: {transferArchive: ""}
      - id: verify-bag
        description: Validate the bag
        run: verifyBag_v0.0
        filter: {scan: true}
        when: {transferType: [unzipped bag, zipped bag]}
      - id: restructure
        description: Restructure into objects, metadata and logs
        run: restructureForCompliance_v0.0
      - id: change-transfer-name
        description: Change the transfer's name
        run: changeSIPName_v0.0
      # These come before the long work, so that a fault is found while it is cheap to mend.
      - id: find-control-files
        description: Look for control files
        run: findControlFiles_v0.0
      - id: check-control-files
        description: Check the control files
        run: checkControlFiles_v0.0
        filter: {scan: true}
        when: {hasControlFiles: yes}
      - id: verify-checksums
        description: Verify the depositor's checksums
        run: verifychecksum_v0.0
        when: {hasChecksumLists: yes}
      - id: find-unneeded-files
        description: Look for unneeded files
        run: findUnneededFiles_v0.0
        arguments: objects metadata logs
      - id: remove-unneeded-files
        description: Remove unneeded files
        run: removeUnneededFiles_v0.0
        arguments: objects metadata logs
        when: {hasUnneededFiles: yes}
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
        filter: {subdir: objects, use: "", scan: true}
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
      - id: write-structure-report
        description: Write the transfer structure report
        run: createDirectoryTree_v0.0
        arguments: objects -o metadata/directory_tree.txt
        when: {generate_transfer_structure: yes}

  change-names:
    description: Change transfer filenames
    then: identify
    links:
      - id: find-unsafe-names
        description: Look for names that need changing
        run: findUnsafeNames_v0.0
        arguments: objects logs
      - id: change-object-names
        description: Change the names of files and directories
        run: changeObjectNames_v0.0
        arguments: objects logs
        when: {hasUnsafeNames: yes}

  register-metadata:
    description: Process metadata and submission documentation
    then: examine-metadata
    links:
      - id: find-final-control-files
        description: Look for control files, also those added since
        run: findControlFiles_v0.0
      - id: check-final-control-files
        description: Check the control files against the finished SIP
        run: checkControlFiles_v0.0
        arguments: --without-checksum-lists
        filter: {scan: true, subdir: objects/metadata}
        when: {hasControlFiles: yes}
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
      - id: find-unsafe-metadata-names
        description: Look for names of metadata that need changing
        run: findUnsafeNames_v0.0
        arguments: objects/metadata objects/submissionDocumentation
      - id: change-metadata-names
        description: Change the names of metadata and submission documentation
        run: changeObjectNames_v0.0
        arguments: objects/metadata objects/submissionDocumentation
        when: {hasUnsafeNames: yes}
      - id: load-premis-events
        description: Import the events of premis.xml
        run: loadPREMISEventsFromXML_v1.0
        when: {hasPremisEvents: yes}

  review-before-retry:
    description: Review before retrying
    links:
      - id: doubt-verification
        description: Forget that the package was verified
        set_variable: {name: verifyAgain, value: "yes"}
      - id: review-changes
        description: Look for files that changed while the unit lay aside
        run: reviewChanges_v0.0
        when: {storedPackages: ""}
      - id: find-mended-control-files
        description: Look for control files again
        run: findControlFiles_v0.0
        when: {controlFilesMended: yes}
      - id: check-mended-control-files
        description: Check the mended control files
        run: checkControlFiles_v0.0
        arguments: --without-checksum-lists
        when: {controlFilesMended: yes, hasControlFiles: yes}
      - id: verify-mended-checksums
        description: Verify the depositor's checksums again
        run: verifychecksum_v0.0
        when: {controlFilesMended: yes, hasChecksumLists: yes}
