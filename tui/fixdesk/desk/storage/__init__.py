"""A profile's journals at the desk: where they lie, whose they are, and their replay."""
