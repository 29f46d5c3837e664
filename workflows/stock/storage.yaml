# Into the stores, and out of them again.
chains:
  store-aip:
    description: Store AIP
    links:
      - id: store_aip
        question: Store the AIP?
        choose_chain:
          yes: {chain: verify-aip}
          reject: {label: Reject AIP, chain: reject}
      - id: verify-aip
        description: Verify the AIP
        run: verifyAIP_v1.0
      - id: list-aip-locations
        description: List the AIP storage locations
        generate_list: getAipStorageLocations_v0.0
        arguments: AS
      - id: store_aip_location
        question: Where should the AIP be stored?
        choose_from_list: AIPsStore
      - id: move-aip-to-store
        description: Store the AIP
        run: storeAIP_v0.0
        arguments: "%AIPsStore%"
      - id: index-aip
        description: Index the AIP
        run: indexAIP_v0.0
      - id: remove-processing-directory
        description: Remove the processing directory
        run: removeProcessingDirectory_v0.0
        outcome: stored
