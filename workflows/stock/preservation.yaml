# Preservation proper: what is done to each file, by the format policy.
include:
  - preservation/examination.yaml
  - preservation/normalization.yaml

variables:
  VirusScan: ""
  IDCommand: "True"
  DeletePackage: "False"
  ThumbnailMode: do_not_generate
  hasPackages: ""
  extractionRound: ""
  hasReadyMade: ""
  hasDIP: ""
  # The formats that have a rule, by purpose. A link visits no other file.
  ExtractFormats: ""
  CharacterizationFormats: ""
  ValidationFormats: ""
  PolicyCheckFormats: ""
  PreservationFormats: ""
  AccessFormats: ""
  ThumbnailFormats: ""
  OwnThumbnailFormats: ""
  TranscriptionFormats: ""
  ManualFormats: ""

chains:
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
