"""Profiles, and the dialect that turns requests into messages and messages into events."""
