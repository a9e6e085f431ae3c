"""Verdicts, as a pure function of a case and recorded messages."""
