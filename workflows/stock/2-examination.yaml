# What the transfer's files are, and whether they are sound.
variables:
  VirusScan: ""
  hasUnsafeNames: ""
  IDCommand: "True"
  hasPackages: ""
  DeletePackage: "False"
  extractionRound: ""
  # The formats that have a rule, by purpose. A link visits no other file.
  ExtractFormats: ""
  CharacterizationFormats: ""
  ValidationFormats: ""
  PolicyCheckFormats: ""

chains:
  scan-for-viruses:
    description: Scan for viruses
    then: change-names
    links:
      - id: virus_scanning
        question: Scan for viruses?
        choose_variables:
          if-available: {label: "Yes, if ClamAV is there"}
          yes: {set: {VirusScan: required}}
          no: {set: {VirusScan: ""}}
      - id: find-virus-scanner
        description: Look for a virus scanner
        run: findVirusScanner_v0.0
        when: {virus_scanning: if-available}
      # No scan leaves out files for having a virus check, or a retry would pass one that failed it.
      - id: scan-originals
        description: Scan for viruses
        for_each_file: archivematicaClamscan_v0.0
        arguments: "%VirusScan%"
        filter: {use: original}
        unless: {VirusScan: ""}

  change-names:
    description: Change transfer filenames
    then: identify
    links:
      - id: find-unsafe-names
        description: Look for names that need changing
        run: findUnsafeNames_v0.0
        arguments: objects logs
      - id: change-object-names
        description: Change the names of files and directories
        run: changeObjectNames_v0.0
        arguments: objects logs
        when: {hasUnsafeNames: yes}

  identify:
    description: Identify file format
    then: characterize
    links:
      - id: read-policy
        description: Read the format policy
        run: readFormatPolicy_v0.0
      - id: select_format_id_tool_transfer
        question: Identify file formats?
        choose_variables:
          yes: {set: {IDCommand: "True"}}
          siegfried: {label: With Siegfried only, set: {IDCommand: siegfried}}
          fido: {label: With FIDO only, set: {IDCommand: fido}}
          extension: {label: By extension only, set: {IDCommand: extension}}
          no: {set: {IDCommand: "False"}}
      - id: identify-formats
        description: Identify file formats
        for_each_file: identifyFileFormat_v0.0
        arguments: "%IDCommand%"
        filter: {use: original}
        unless: {IDCommand: "False"}
        on_failure: continue
      - id: find-packages
        description: Look for packages
        for_each_file: hasPackages_v0.0
        filter: {use: original, formats: "%ExtractFormats%"}
      - id: extract_packages
        question: Extract packages?
        when: {hasPackages: yes}
        choose_chain:
          yes: {label: "Yes", chain: extract}
          no: {label: "No", chain: characterize}

  extract:
    description: Extract packages
    then: characterize
    links:
      - id: delete_packages
        question: Delete each package after extracting it?
        choose_variables:
          no: {set: {DeletePackage: "False"}}
          yes: {set: {DeletePackage: "True"}}
      - id: plan-extraction
        description: Plan the extraction
        run: planExtraction_v0.0
      - id: extract-contents
        description: Extract the contents of packages
        for_each_file: extractPackage_v0.0
        arguments: "%DeletePackage%"
        filter: {use: original, formats: "%ExtractFormats%"}
        on_failure: continue
      - id: count-members
        description: Count the extracted files against the limit
        run: countUnpackedFiles_v0.0
      - id: remove-unneeded-members
        description: Remove unneeded files
        run: removeUnneededFiles_v0.0
      - id: scan-members
        description: Scan the extracted files for viruses
        for_each_file: archivematicaClamscan_v0.0
        arguments: "%VirusScan%"
        filter: {use: original, without_event: format identification}
        unless: {VirusScan: ""}
      - id: assign-member-directory-uuids
        description: Assign UUIDs to the extracted directories
        run: assignUUIDsToDirectories_v0.0
        when: {AssignUUIDsToDirectories: "True"}
      - id: change-member-names
        description: Change the names of the extracted files and directories
        run: changeObjectNames_v0.0
      - id: identify-members
        description: Identify the formats of the extracted files
        for_each_file: identifyFileFormat_v0.0
        arguments: "%IDCommand%"
        filter: {use: original, without_event: format identification}
        on_failure: continue
      - id: find-nested-packages
        description: Look for packages among the extracted files
        for_each_file: hasPackages_v0.0
        filter: {use: original, formats: "%ExtractFormats%"}
      - id: plan-nested-extraction
        description: Plan the extraction of nested packages
        run: planExtraction_v0.0
        when: {hasPackages: yes}
        next: extract-contents
      - id: verify-member-checksums
        description: Verify the checksums that were inside the packages
        run: verifychecksum_v0.0
        arguments: --unpacked

  # A file that a decoder cannot read, or that crashes or hangs it, costs its own task and a warning.
  characterize:
    description: Characterize and validate
    then: complete-transfer
    on_failure: continue
    links:
      - id: characterize-originals
        description: Characterize and extract metadata
        for_each_file: characterizeFile_v0.0
        filter: {use: original, formats: "%CharacterizationFormats%"}
      - id: validate-originals
        description: Validate formats
        for_each_file: validateFile_v1.0
        filter: {use: original, formats: "%ValidationFormats%"}
      - id: policy_checks_originals
        question: Perform policy checks on originals?
        choose_variables: [yes, no]
      - id: check-originals
        description: Check originals against policies
        for_each_file: policyCheck_v0.0
        filter: {use: original, formats: "%PolicyCheckFormats%"}
        when: {policy_checks_originals: yes}
