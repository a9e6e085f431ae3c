"""A log's sessions, orders, positions and findings."""
