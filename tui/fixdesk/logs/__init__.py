"""Finding messages in anybody's log, indexing them, and saying what went wrong."""
