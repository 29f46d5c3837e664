"""The format policy: which command does what to which format. See docs/policy.md."""
