# The AIP is verified, stored and entered in the catalogue.
variables:
  AIPsStore: ""
  DIPsStore: ""
  storedPackages: ""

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
      - id: verify-aip
        description: Verify the AIP
        run: verifyAIP_v1.0
      - id: move-aip-to-store
        description: Store the AIP
        run: storeAIP_v0.0
        arguments: ["%AIPsStore%", "%DIPsStore%"]
        exit_codes: {179: verify-aip}  # after a retry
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
