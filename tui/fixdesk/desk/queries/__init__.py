"""Asking the venue about orders, positions, quotes and instruments."""
