# The transfer becomes a SIP, or goes to the backlog.
variables:
  transferMetadata: metadata

chains:
  # A full re-ingest passes through these two chains as the SIP that it already is.
  complete-transfer:
    description: Complete transfer
    then: ingest
    links:
      - id: create-transfer-mets
        description: Generate the transfer METS
        run: createMETS_v0.0
        when: {reingest: ""}
      - id: create_sip
        question: Create a SIP?
        when: {reingest: ""}
        choose_chain:
          sip: {label: Create single SIP and continue processing, chain: ingest}
          backlog: {label: Send to backlog, chain: send-to-backlog}
          reject: {label: Reject transfer, chain: reject}

  ingest:
    description: Create SIP from Transfer
    then: normalization
    links:
      - id: create-sip
        description: Create SIP from transfer objects
        run: createSIPfromTransferObjects_v0.0
        when: {reingest: ""}
