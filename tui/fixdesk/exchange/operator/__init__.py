"""The practice exchange's operator: lines in, answers out."""
