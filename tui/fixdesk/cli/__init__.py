"""The commands. Each declares its options in a file of its name, and imports its work late."""
