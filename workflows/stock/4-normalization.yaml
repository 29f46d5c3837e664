# The SIP's derivatives: preservation and access copies, thumbnails and OCR text.
variables:
  hasReadyMade: ""
  hasDIP: ""
  hasWithheldAccess: ""
  ThumbnailMode: do_not_generate
  PreservationFormats: ""
  AccessFormats: ""
  BatchPreservationFormats: ""
  BatchAccessFormats: ""
  ThumbnailFormats: ""
  OwnThumbnailFormats: ""
  TranscriptionFormats: ""
  ManualFormats: ""

chains:
  normalization:
    description: Normalize
    then: normalize-files
    links:
      - id: read-policy-for-normalization
        description: Read the format policy
        run: readFormatPolicy_v0.0
      - id: select_format_id_tool_ingest
        question: Identify file formats before normalizing?
        unless: {select_format_id_tool_transfer: [yes, siegfried, fido, extension]}
        choose_variables:
          yes: {set: {IDCommand: "True"}}
          siegfried: {label: With Siegfried only, set: {IDCommand: siegfried}}
          fido: {label: With FIDO only, set: {IDCommand: fido}}
          extension: {label: By extension only, set: {IDCommand: extension}}
          no: {label: "No, use existing data", set: {IDCommand: "False"}}
      - id: identify-before-normalizing
        description: Identify file formats
        for_each_file: identifyFileFormat_v0.0
        arguments: "%IDCommand%"
        filter: {use: [original, service]}
        when: {select_format_id_tool_ingest: [yes, siegfried, fido, extension]}
        on_failure: continue
      - id: mark-manual-derivatives
        description: Find the originals that were normalized by hand before
        run: markManualDerivatives_v0.0
        unless: {reingest: ""}
      - id: pair-derivatives
        description: Pair ready-made derivatives with their originals
        run: pairDerivatives_v0.0
        when: {hasReadyMade: yes}

  normalize-files:
    description: Normalize
    then: review-derivatives
    on_failure: continue
    links:
      - id: normalize
        question: Normalize?
        choose_variables:
          preservation: {label: Normalize for preservation}
          preservation-and-access: {label: Normalize for preservation and access}
          access: {label: Normalize for access}
          service: {label: Normalize service files for access}
          manual: {label: Normalize manually, chain: normalize-manually}
          none: {label: Do not normalize, chain: check-derivatives}
          reject: {label: Reject SIP, chain: reject}
      - id: replace_manual_access
        question: Some files had access copies made by hand, perhaps to redact them. Use the originals instead?
        when: {hasWithheldAccess: yes, normalize: [access, preservation-and-access, service]}
        default: no
        choose_variables:
          no: {label: "No, leave them out of the DIP"}
          yes: {label: "Yes, make access copies of the originals"}
      - id: settle-withheld-access
        description: Say which files get no access copy, or let them have one
        run: settleWithheldAccess_v0.0
        arguments: "%replace_manual_access%"
        when: {hasWithheldAccess: yes, normalize: [access, preservation-and-access, service]}
      - id: normalize-together-for-preservation
        description: Normalize documents for preservation
        for_each_file: normalizeTogether_v0.0
        arguments: preservation
        filter: {use: original, formats: "%BatchPreservationFormats%"}
        when: {normalize: [preservation, preservation-and-access]}
      - id: normalize-for-preservation
        description: Normalize for preservation
        for_each_file: normalize_v1.0
        arguments: preservation
        filter: {use: original, formats: "%PreservationFormats%"}
        when: {normalize: [preservation, preservation-and-access]}
      - id: normalize-together-for-access
        description: Normalize documents for access
        for_each_file: normalizeTogether_v0.0
        arguments: access
        filter: {use: original, formats: "%BatchAccessFormats%"}
        when: {normalize: [access, preservation-and-access]}
      - id: normalize-for-access
        description: Normalize for access
        for_each_file: normalize_v1.0
        arguments: access
        filter: {use: original, formats: "%AccessFormats%"}
        when: {normalize: [access, preservation-and-access]}
      - id: normalize-service-files
        description: Normalize service files for access
        for_each_file: normalize_v1.0
        arguments: access
        filter: {use: service, formats: "%AccessFormats%"}
        when: {normalize: service}
      - id: normalize_thumbnail_mode
        question: Make thumbnails?
        choose_variables:
          yes: {set: {ThumbnailMode: generate}}
          without-icons: {label: "Yes, without default icons", set: {ThumbnailMode: generate_non_default}}
          for-dip: {label: Only if there is a DIP, set: {ThumbnailMode: do_not_generate}}
          no: {set: {ThumbnailMode: do_not_generate}}
      - id: want-thumbnails-for-dip
        description: Ask for thumbnails, since there is a DIP
        set_variable: {name: ThumbnailMode, value: generate}
        when: {normalize_thumbnail_mode: for-dip, hasDIP: yes}
      - id: make-thumbnails
        description: Make thumbnails
        for_each_file: normalize_v1.0
        arguments: thumbnail
        filter: {use: original, formats: "%ThumbnailFormats%"}
        when: {ThumbnailMode: generate}
        unless: {normalize: service}
      - id: make-thumbnails-without-icons
        description: Make thumbnails, without default icons
        for_each_file: normalize_v1.0
        arguments: thumbnail generate_non_default
        filter: {use: original, formats: "%OwnThumbnailFormats%"}
        when: {ThumbnailMode: generate_non_default}
        unless: {normalize: service}
      - id: make-thumbnails-from-service-files
        description: Make thumbnails from service files
        for_each_file: normalize_v1.0
        arguments: thumbnail %ThumbnailMode%
        filter: {use: service, formats: "%ThumbnailFormats%"}
        when: {normalize: service, ThumbnailMode: [generate, generate_non_default]}

  normalize-manually:
    description: Process manually normalized files
    then: review-derivatives
    links:
      - id: manual_normalization
        question: Put your derivatives in the unit's objects/manualNormalization folder. Continue?
        choose_variables:
          continue: {label: Continue}
      - id: assign-manual-uuids
        description: Assign file UUIDs to manually normalized files
        for_each_file: assignFileUUIDs_v0.0
        filter: {subdir: objects/manualNormalization, use: "", scan: true}
      - id: assign-manual-checksums
        description: Assign checksums and file sizes to manually normalized files
        for_each_file: updateSizeAndChecksum_v0.0
        filter: {subdir: objects/manualNormalization, use: original, without_event: message digest calculation}
      - id: scan-manual-derivatives
        description: Scan manually normalized files for viruses
        for_each_file: archivematicaClamscan_v0.0
        arguments: "%VirusScan%"
        filter: {subdir: objects/manualNormalization, use: original, without_event: format identification}
        unless: {VirusScan: ""}
      - id: change-manual-names
        description: Change the names of manually normalized files
        run: changeObjectNames_v0.0
        arguments: objects/manualNormalization
      - id: identify-manual-derivatives
        description: Identify the formats of manually normalized files
        for_each_file: identifyFileFormat_v0.0
        arguments: "%IDCommand%"
        filter: {subdir: objects/manualNormalization, use: original, without_event: format identification}
        on_failure: continue
      - id: characterize-manual-derivatives
        description: Characterize manually normalized files
        for_each_file: characterizeFile_v0.0
        filter: {subdir: objects/manualNormalization, use: original, formats: "%CharacterizationFormats%"}
        on_failure: continue
      - id: pair-manual-derivatives
        description: Pair manually normalized files with their originals
        run: pairDerivatives_v0.0

  review-derivatives:
    description: Approve normalization
    links:
      - id: validate-derivatives
        description: Validate preservation derivatives
        for_each_file: validateFile_v1.0
        filter: {use: preservation, formats: "%ValidationFormats%"}
        on_failure: continue
      - id: normalize_transfer
        question: Approve the normalization?
        choose_chain:
          yes: {label: "Yes", chain: check-derivatives}
          redo: {label: Redo, chain: redo-normalization, once: true}
          reject: {label: Reject, chain: reject}

  redo-normalization:
    description: Redo normalization
    then: normalize-files
    links:
      - id: discard-derivatives
        description: Discard the derivatives that were made
        run: discardDerivatives_v0.0
      - id: read-policy-again
        description: Read the format policy
        run: readFormatPolicy_v0.0

  check-derivatives:
    description: Policy checks for derivatives
    then: transcribe
    links:
      - id: retire-derivatives
        description: Remove the preservation copies that new ones replace
        run: retireDerivatives_v0.0
        unless: {reingest: ""}
      - id: policy_checks_preservation_derivatives
        question: Perform policy checks on preservation derivatives?
        choose_variables: [yes, no]
      - id: check-preservation-derivatives
        description: Check preservation derivatives against policies
        for_each_file: policyCheck_v0.0
        filter: {use: preservation, formats: "%PolicyCheckFormats%"}
        when: {policy_checks_preservation_derivatives: yes}
        on_failure: continue
      - id: policy_checks_access_derivatives
        question: Perform policy checks on access derivatives?
        choose_variables: [yes, no]
        when: {hasDIP: yes}
      - id: check-access-derivatives
        description: Check access derivatives against policies
        for_each_file: policyCheck_v0.0
        filter: {use: access, formats: "%PolicyCheckFormats%"}
        when: {policy_checks_access_derivatives: yes}
        on_failure: continue

  transcribe:
    description: Transcribe SIP contents
    then: add-final-metadata
    links:
      - id: transcribe_file
        question: Read the text in images (OCR)?
        choose_variables: [yes, no]
      - id: transcribe-files
        description: Transcribe
        for_each_file: transcribeFile_v0.0
        filter: {use: original, formats: "%TranscriptionFormats% %PreservationFormats% %ManualFormats%"}
        when: {transcribe_file: yes}
        on_failure: continue
