"""Requests to messages, in a venue's dialect."""
