# What only a retry needs. People could reach the unit while it lay in failed/, so it is checked again.
variables:
  controlFilesMended: ""
  verifyAgain: ""

chains:
  review-before-retry:
    description: Review before retrying
    links:
      - id: doubt-verification
        description: Forget that the package was verified
        set_variable: {name: verifyAgain, value: "yes"}
      - id: review-changes
        description: Look for files that changed while the unit lay aside
        run: reviewChanges_v0.0
        when: {storedPackages: ""}
      - id: find-mended-control-files
        description: Look for control files again
        run: findControlFiles_v0.0
        when: {controlFilesMended: yes}
      - id: check-mended-control-files
        description: Check the mended control files
        run: checkControlFiles_v0.0
        arguments: --without-checksum-lists
        when: {controlFilesMended: yes, hasControlFiles: yes}
      - id: verify-mended-checksums
        description: Verify the depositor's checksums again
        run: verifychecksum_v0.0
        when: {controlFilesMended: yes, hasChecksumLists: yes}

# A package's last verification no longer counts, wherever the retry comes back in.
insert:
  - before: verify-aip
    links:
      - id: verify-aip-again
        description: Note that the AIP is verified after the retry
        set_variable: {name: verifyAgain, value: ""}
        when: {verifyAgain: yes}
  - after: move-aip-to-store
    links:
      - id: verify-stored-aip
        description: Verify the AIP that the retry has moved into its store
        run: verifyStoredPackage_v0.0
        when: {verifyAgain: yes}
  - before: verify-transfer-bag
    links:
      - id: verify-transfer-again
        description: Note that the bag is verified after the retry
        set_variable: {name: verifyAgain, value: ""}
        when: {verifyAgain: yes}
  - after: move-to-backlog
    links:
      - id: verify-stored-transfer
        description: Verify the bag that the retry has moved into the backlog
        run: verifyStoredPackage_v0.0
        when: {verifyAgain: yes}
