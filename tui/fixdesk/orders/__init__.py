"""Orders, fills, positions and limits, with no I/O."""
