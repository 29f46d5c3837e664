# The METS, the DIP and the AIP's bag.
variables:
  AIPType: ""
  AIPFilename: ""
  AIPFiles: ""
  AIPSize: ""
  AIPChecksum: ""
  AIPChecksumAlgorithm: ""
  AIPCompressionProgram: ""
  AIPCompressionProgramVersion: ""

chains:
  generate-aip-mets:
    description: Generate AIP METS
    then: prepare-dip
    links:
      - id: create-aip-mets
        description: Generate the AIP METS
        run: createMETS_v2.0
        exit_codes: {179: create-aip-mets}  # it had to register files first

  prepare-dip:
    description: Prepare DIP
    then: prepare-aip
    links:
      - id: complete-dip
        description: Add the METS, thumbnails and OCR text to the DIP
        run: completeDIP_v0.0
        when: {hasDIP: yes}
      - id: store_dip
        question: Store the DIP?
        when: {hasDIP: yes}
        choose_variables:
          store: {label: Store DIP}
          reject: {label: Reject DIP}
      - id: reject-dip
        description: Move the DIP to the rejected directory
        run: rejectDIP_v0.0
        when: {hasDIP: yes, store_dip: reject}

  prepare-aip:
    description: Prepare AIP
    then: store-aip
    links:
      - id: write-aip-logs
        description: Write the README and the logs
        run: writeAIPLogs_v0.0
      - id: bag-aip
        description: Make a bag of the AIP
        run: bagit_v0.0
      - id: compress-aip
        description: Compress the AIP
        run: compressAIP_v0.0
        unless: {compression_algo: uncompressed}
