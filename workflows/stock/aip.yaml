# From a finished transfer to a packaged AIP.
variables:
  transferMetadata: metadata
  addedMetadata: ""
  AIPType: ""
  AIPFilename: ""
  AIPFiles: ""
  AIPSize: ""
  AIPChecksum: ""
  AIPChecksumAlgorithm: ""
  AIPCompressionProgram: ""
  AIPCompressionProgramVersion: ""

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

  # The questions about the AIP come first, so that metadata added while any of them waits is examined,
  # and so that the METS can name the people who answered them.
  add-final-metadata:
    description: Add final metadata
    then: register-metadata
    links:
      - id: reminder
        question: Add metadata now if you wish. Continue?
        choose_variables:
          continue: {label: Continue}
      - id: normative_structmap
        question: Document empty directories?
        choose_variables: [yes, no]
      - id: compression_algo
        question: How should the AIP be compressed?
        choose_variables:
          uncompressed: {label: Uncompressed, set: {AIPCompressionAlgorithm: None-}}
          7z-bzip2: {label: 7z using bzip2, set: {AIPCompressionAlgorithm: 7z-bzip2}}
          7z-lzma: {label: 7z using lzma, set: {AIPCompressionAlgorithm: 7z-lzma}}
          7z-copy: {label: 7z without compression, set: {AIPCompressionAlgorithm: 7z-copy}}
          tar-gzip: {label: Gzipped tar, set: {AIPCompressionAlgorithm: gzip-tar.gzip}}
          tar-bzip2: {label: Parallel bzip2, set: {AIPCompressionAlgorithm: pbzip2-pbzip2}}
      - id: compression_level
        question: How hard should it be compressed?
        unless: {compression_algo: [uncompressed, 7z-copy]}
        choose_variables:
          "5": {label: 5 - normal compression, set: {AIPCompressionLevel: "5"}}
          "1": {label: 1 - fastest compression, set: {AIPCompressionLevel: "1"}}
          "3": {label: 3 - fast compression, set: {AIPCompressionLevel: "3"}}
          "7": {label: 7 - maximum compression, set: {AIPCompressionLevel: "7"}}
          "9": {label: 9 - ultra compression, set: {AIPCompressionLevel: "9"}}
      - id: move-added-metadata
        description: Move added metadata to the objects directory
        run: moveAddedMetadata_v0.0

  generate-aip-mets:
    description: Generate AIP METS
    then: prepare-dip
    links:
      - id: create-aip-mets
        description: Generate the AIP METS
        run: createMETS_v2.0
        exit_codes: {179: create-aip-mets}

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
