"""Random access to messages, for the viewer."""
