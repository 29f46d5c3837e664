"""Storage locations, stored packages and their fixity."""
