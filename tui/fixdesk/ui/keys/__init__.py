"""The key table, and how keys are read."""
