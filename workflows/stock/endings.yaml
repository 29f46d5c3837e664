# The two ways to end without a package.

chains:
  reject:
    description: Reject
    outcome: rejected
    links:
      - id: move-to-rejected
        description: Move to the rejected directory
        run: moveTransfer_v0.0
        arguments: "%rejectedDirectory%"

  fail:
    description: Failed
    outcome: failed
    links:
      - id: move-to-failed
        description: Move to the failed directory
        run: moveTransfer_v0.0
        arguments: "%sharedPath%failed/"
