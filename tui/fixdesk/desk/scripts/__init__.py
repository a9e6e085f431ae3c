"""Many order lines in a row: scripts, `send`, bursts and the replay of a log."""
