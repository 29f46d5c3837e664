# A stored AIP comes in again, and joins the usual way where its type of re-ingest needs to.
variables:
  originPackage: ""
  reingest: ""

chains:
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
