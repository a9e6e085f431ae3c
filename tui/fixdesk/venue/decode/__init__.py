"""Messages to events, by a venue's dialect."""
