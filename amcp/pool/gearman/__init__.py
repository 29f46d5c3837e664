"""Running batches on other machines, through gearmand. docs/gearman.md describes it."""
