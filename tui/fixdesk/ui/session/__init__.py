"""The Session tab."""
