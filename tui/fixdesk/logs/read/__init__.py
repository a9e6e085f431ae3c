"""From a log's bytes to its messages."""
