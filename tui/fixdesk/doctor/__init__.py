"""Finding out why a session does not come up."""
