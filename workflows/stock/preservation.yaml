# Preservation proper: what is done to each file, by the format policy.
chains:
  scan-for-viruses:
    description: Scan for viruses
    then: change-names
    links:
      - id: virus_scanning
        question: Scan for viruses?
        choose_variables:
          if-available: {label: "Yes, if ClamAV is there"}
          yes: {}
          no: {}

  identify:
    description: Identify file format
    then: complete-transfer
    links:
      - id: select_format_id_tool_transfer
        question: Identify file formats?
        choose_variables:
          yes: {set: {IDCommand: "True"}}
          no: {set: {IDCommand: "False"}}
      - id: identify-formats
        description: Identify file formats
        for_each_file: identifyFileFormat_v0.0
        filter: {use: original, without_event: format identification}
        unless: {select_format_id_tool_transfer: no}

  normalization:
    description: Normalize
    then: add-final-metadata
    links:
      - id: normalize
        question: Normalize?
        choose_variables:
          preservation: {label: Normalize for preservation}
          none: {label: Do not normalize}

  examine-metadata:
    description: Process metadata and submission documentation
    then: generate-aip-mets
    links:
      - id: select_format_id_tool_submissiondocs
        question: Identify the formats of metadata and submission documentation?
        choose_variables: [yes, no]

  prepare-dip:
    description: Prepare DIP
    then: prepare-aip
    links:
      - id: store_dip
        question: Store the DIP?
        when: {hasDIP: yes}
        choose_variables:
          store: {label: Store DIP}
          reject: {label: Reject DIP}
