# From a delivery to a transfer whose files are registered and checksummed.
variables:
  copyIntoObjects: "yes"  # hundreds of loose files may be copied to where restructuring would move them
  transferArchive: ""
  transferFolder: ""
  restructured: ""
  hasControlFiles: ""
  hasChecksumLists: ""
  hasPremisEvents: ""
  hasUnneededFiles: ""

chains:
  approval:
    description: Approve transfer
    links:
      - id: approve_transfer
        question: Approve the transfer?
        choose_chain:
          approve: {label: Approve transfer, chain: transfer}
          reject: {label: Reject transfer, chain: reject}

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
