"""The mechanisms and messages that only SOLA has."""
