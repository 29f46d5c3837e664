# From a finished transfer to a verified AIP.
chains:
  complete-transfer:
    description: Complete transfer
    links:
      - id: create-transfer-mets
        description: Generate the transfer METS
        run: createMETS_v0.0
      - id: create_sip
        question: Create a SIP?
        choose_chain:
          sip: {label: Create single SIP and continue processing, chain: ingest}
          reject: {label: Reject transfer, chain: reject}

  ingest:
    description: Create SIP from Transfer
    then: normalization
    links:
      - id: create-sip
        description: Create SIP from transfer objects
        run: createSIPfromTransferObjects_v0.0

  add-final-metadata:
    description: Add final metadata
    then: register-metadata
    links:
      - id: reminder
        question: Add metadata now if you wish. Continue?
        choose_variables: [continue]

  generate-aip-mets:
    description: Generate AIP METS
    then: prepare-dip
    links:
      - id: normative_structmap
        question: Document empty directories?
        choose_variables: [yes, no]
      - id: create-aip-mets
        description: Generate the AIP METS
        run: createMETS_v2.0

  prepare-aip:
    description: Prepare AIP
    then: store-aip
    links:
      - id: bag-aip
        description: Make a bag of the AIP
        run: bagit_v0.0
