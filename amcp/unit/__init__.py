"""What scripts, workflow and pages agree on about a unit: folders, variables, facts, events and types."""
