"""A user's profile: who they are, and where they connect."""
