"""The viewer of messages, for the Wire tab and for log files."""
