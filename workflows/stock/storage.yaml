# Into the stores, and out of them again.
variables:
  AIPsStore: ""
  DIPsStore: ""
  storedPackages: ""
  verifyAgain: ""
  originPackage: ""
  reingest: ""

chains:
  store-aip:
    description: Store AIP
    links:
      - id: store_aip
        question: Store the AIP?
        choose_chain:
          yes: continue
          reject: {label: Reject AIP, chain: reject}
      - id: list-aip-locations
        description: List the AIP storage locations
        generate_list: getAipStorageLocations_v0.0
        arguments: AS
        when: {reingest: ""}
      - id: store_aip_location
        question: Where should the AIP be stored?
        choose_from_list: AIPsStore
        when: {reingest: ""}
      - id: list-dip-locations
        description: List the DIP storage locations
        generate_list: getAipStorageLocations_v0.0
        arguments: DS
        when: {hasDIP: yes, store_dip: store}
      - id: store_dip_location
        question: Where should the DIP be stored?
        choose_from_list: DIPsStore
        when: {hasDIP: yes, store_dip: store}
      # After the last question, so that the AIP never waits between its verification and its store.
      - id: verify-aip-again
        description: Note that the AIP is verified after the retry
        set_variable: {name: verifyAgain, value: ""}
        when: {verifyAgain: yes}
      - id: verify-aip
        description: Verify the AIP
        run: verifyAIP_v1.0
      - id: move-aip-to-store
        description: Store the AIP
        run: storeAIP_v0.0
        arguments: ["%AIPsStore%", "%DIPsStore%"]
        exit_codes: {179: verify-aip-again}
      - id: verify-stored-aip
        description: Verify the AIP that the retry has moved into its store
        run: verifyStoredPackage_v0.0
        when: {verifyAgain: yes}
      - id: replace-aip
        description: Keep the earlier version and put the new one in its place
        run: replaceAIP_v0.0
        unless: {reingest: ""}
      - id: index-aip
        description: Index the AIP
        run: indexAIP_v0.0
      - id: remove-processing-directory
        description: Remove the processing directory
        run: removeProcessingDirectory_v0.0
        outcome: stored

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
      - id: verify-transfer-again
        description: Note that the bag is verified after the retry
        set_variable: {name: verifyAgain, value: ""}
        when: {verifyAgain: yes}
      - id: verify-transfer-bag
        description: Verify the transfer's bag
        run: verifyAIP_v1.0
      - id: move-to-backlog
        description: Move transfer to backlog
        run: moveToBacklog_v1.0
        exit_codes: {179: verify-transfer-again}
      - id: verify-stored-transfer
        description: Verify the bag that the retry has moved into the backlog
        run: verifyStoredPackage_v0.0
        when: {verifyAgain: yes}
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

  # `amcp reingest` enters here, with the variable reingest set to metadata, objects or full.
  reingest-aip:
    description: Reingest AIP
    entry: true
    links:
      - id: approve_aip_reingest
        question: Approve the re-ingest of the AIP?
        choose_chain:
          approve: {label: Approve AIP reingest, chain: continue}
          reject: {label: Reject SIP, chain: reject}
      - id: retrieve-aip
        description: Verify and copy the stored AIP, to change its metadata
        run: retrievePackage_v0.0
        when: {reingest: metadata}
        next: add-final-metadata
      - id: retrieve-aip-objects
        description: Verify and copy the stored AIP, to normalize it again
        run: retrievePackage_v0.0
        when: {reingest: objects}
        next: normalization
      - id: retrieve-whole-aip
        description: Verify and copy the stored AIP, to process it all again
        run: retrievePackage_v0.0
        next: scan-for-viruses
