"""Evidence of a run, in forms that a venue or a CI server can read."""
