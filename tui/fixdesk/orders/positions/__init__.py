"""Positions, their profit and loss, and why one may be wrong."""
