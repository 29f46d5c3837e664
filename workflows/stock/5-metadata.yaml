# The last chance to add metadata, which is then registered and examined as the content was.
variables:
  addedMetadata: ""

chains:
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

  examine-metadata:
    description: Process metadata and submission documentation
    then: generate-aip-mets
    links:
      # A unit from the backlog or from a re-ingest may begin after the first scan.
      - id: virus_scanning_metadata
        question: Scan metadata and submission documentation for viruses?
        same_as: virus_scanning
        when: {virus_scanning: ""}
        choose_variables:
          if-available: {label: "Yes, if ClamAV is there"}
          yes: {set: {VirusScan: required}}
          no: {set: {VirusScan: ""}}
      - id: find-virus-scanner-for-metadata
        description: Look for a virus scanner
        run: findVirusScanner_v0.0
        when: {virus_scanning_metadata: if-available}
      - id: scan-metadata
        description: Scan metadata and submission documentation for viruses
        for_each_file: archivematicaClamscan_v0.0
        arguments: "%VirusScan%"
        filter: {use: [metadata, submissionDocumentation], without_event: format identification}
        unless: {VirusScan: ""}
      - id: read-policy-for-metadata
        description: Read the format policy
        run: readFormatPolicy_v0.0
        when: {CharacterizationFormats: ""}
      - id: select_format_id_tool_submissiondocs
        question: Identify the formats of metadata and submission documentation?
        choose_variables:
          yes: {set: {IDCommand: "True"}}
          siegfried: {label: With Siegfried only, set: {IDCommand: siegfried}}
          fido: {label: With FIDO only, set: {IDCommand: fido}}
          extension: {label: By extension only, set: {IDCommand: extension}}
          no: {set: {IDCommand: "False"}}
      - id: identify-metadata
        description: Identify the formats of metadata and submission documentation
        for_each_file: identifyFileFormat_v0.0
        arguments: "%IDCommand%"
        filter: {use: [metadata, submissionDocumentation], without_event: format identification}
        unless: {IDCommand: "False"}
        on_failure: continue
      - id: characterize-metadata
        description: Characterize metadata and submission documentation
        for_each_file: characterizeFile_v0.0
        filter: {use: [metadata, submissionDocumentation], formats: "%CharacterizationFormats%"}
        on_failure: continue
