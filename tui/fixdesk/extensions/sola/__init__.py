"""SOLA's crosses, indications of interest, strategies and proposals."""
