"""FIX bytes, fields and dictionaries."""
